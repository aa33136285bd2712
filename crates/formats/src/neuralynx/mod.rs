//! Neuralynx's files, one by one or as a session's folder. All are on the rig's clock, which counts
//! microseconds.

mod continuous;
mod discrete;
mod file;

use std::path::{Path, PathBuf};

use recording::{Feedback, Result};

use crate::contents::{Contents, Item, Options, Role};
use crate::fragments::pauses_between;
use crate::rig::{file_name, find};
use crate::sniff::{has_extension, head};
use continuous::Channel;
use discrete::Trode;
use file::{Kind, Records, layout};

pub(crate) fn recognises(path: &Path, head: &[u8]) -> bool {
    if path.is_dir() {
        // A sorter's results may have been written among the rig's files.
        return !find(path, 0, is_member).is_empty() && !crate::phy::recognises(path, head);
    }
    // Blackrock has .nev files too.
    has_mark(head) || (!head.is_empty() && layout(path).is_some_and(|own| own.0 != Kind::Events))
}

fn has_mark(head: &[u8]) -> bool {
    head.starts_with(b"######## Neuralynx")
}

fn is_member(path: &Path) -> bool {
    match layout(path) {
        Some((Kind::Events, _)) => path.is_file() && head(path).is_ok_and(|head| has_mark(&head)),
        Some(_) => true,
        None => has_extension(path, &["nrd"]),
    }
}

/// The files that have been read so far, by kind.
#[derive(Default)]
struct Session {
    channels: Vec<Channel>,
    trodes: Vec<Trode>,
    tracking: Vec<Item>,
    others: Vec<Item>,
    switches: Vec<(f64, bool)>,
}

impl Session {
    fn add(&mut self, path: &Path, feedback: &Feedback) -> Result<()> {
        let file = Records::open(path, feedback)?;
        match file.kind {
            Kind::Continuous => self.channels.push(Channel::new(file)?),
            Kind::Spikes => self.trodes.push(Trode::read(file)?),
            Kind::Video => self.tracking.extend(discrete::video_items(&file)?),
            Kind::Events => self
                .others
                .push(discrete::event_item(&file, &mut self.switches)?),
        }
        Ok(())
    }

    fn items(self, options: &Options) -> Vec<Item> {
        let pauses = pauses_between(self.switches);
        let mut items = Vec::new();
        for item in discrete::spike_items(&self.trodes, options)
            .into_iter()
            .chain(self.tracking)
        {
            items.push(item.with_invalid(&pauses));
        }
        items.extend(continuous::items(self.channels, &pauses));
        items.extend(self.others);
        items
    }
}

pub(crate) fn list(path: &Path, options: &Options, feedback: &Feedback) -> Result<Contents> {
    let mut session = Session::default();
    let files = if path.is_dir() { members(path) } else { Vec::new() };
    if files.is_empty() {
        session.add(path, feedback)?;
    }
    for file in &files {
        if let Err(error) = session.add(file, feedback) {
            // It would have been part of an item, so no choice of items would bring it up.
            feedback.note_names(&format!("left out, as {}", error.cause), [file_name(file)]);
            let mut item = Item::unreadable(file_name(file), error);
            item.role = has_extension(file, &["nvt"]).then_some(Role::Behavior);
            session.others.push(item);
        }
    }
    Ok(Contents {
        format: "Neuralynx".into(),
        items: session.items(options),
        files,
    })
}

/// CSC2 comes before CSC10.
fn members(folder: &Path) -> Vec<PathBuf> {
    let mut files = find(folder, 0, is_member);
    files.sort_by_cached_key(|path| {
        let name = file_name(path);
        let (letters, rest) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        let digits: String = rest.chars().take_while(char::is_ascii_digit).collect();
        (letters.to_owned(), digits.parse::<u64>().ok())
    });
    files
}
