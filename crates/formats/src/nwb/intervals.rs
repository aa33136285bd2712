//! Tables of intervals and of events, as trials.

use recording::{Feedback, Result, Trials, fail};

use crate::contents::{Data, Item, Role};
use crate::h5::Node;

/// Any table of intervals can be named as trials; only `trials` is taken unasked.
pub(super) fn item(table: &Node) -> Result<Item> {
    let bounds = if table.holds("start_time") {
        ["start_time", "stop_time"]
    } else {
        ["start", "stop"]
    };
    let summary = format!("{} intervals", table.required(bounds[0])?.len());
    let node = table.clone();
    let item = Item::new(table.path(), summary, move |feedback| {
        trials(&node, bounds, feedback).map(Data::Trials)
    });
    Ok(if table.own_name() == "trials" {
        item.with_role(Role::Trials)
    } else {
        item
    })
}

fn trials(table: &Node, bounds: [&str; 2], feedback: &Feedback) -> Result<Trials> {
    let start = table.required(bounds[0])?.all_numbers()?;
    let stop = table.required(bounds[1])?.all_numbers()?;
    with_columns(table, Trials { start, stop, ..Trials::default() }, bounds, feedback)
}

/// The column of times, if this is a table or a list of events.
pub(super) fn event_times(node: &Node) -> Option<&'static str> {
    ["timestamp", "timestamps"]
        .into_iter()
        .find(|name| node.holds(name))
}

/// Events can be named as trials. One without a `duration` stops where it starts.
pub(super) fn events(table: &Node, times: &'static str) -> Result<Item> {
    let summary = format!("{} events", table.required(times)?.len());
    let node = table.clone();
    Ok(Item::new(table.path(), summary, move |feedback| {
        let start = node.required(times)?.all_numbers()?;
        let durations = match node.dataset("duration")? {
            Some(column) => column.all_numbers()?,
            None => vec![0.0; start.len()],
        };
        if durations.len() != start.len() {
            fail!(
                Malformed,
                "{} has {} events and {} durations", node.name(), start.len(), durations.len();
                "export the file again"
            );
        }
        let mut stop = start.clone();
        for (stop, duration) in stop.iter_mut().zip(durations) {
            *stop += if duration.is_nan() { 0.0 } else { duration };
        }
        let trials = Trials { start, stop, ..Trials::default() };
        with_columns(&node, trials, [times, "duration"], feedback).map(Data::Trials)
    }))
}

/// Adds the table's columns, except those that gave the `bounds`.
fn with_columns(
    table: &Node,
    mut trials: Trials,
    bounds: [&str; 2],
    feedback: &Feedback,
) -> Result<Trials> {
    let members = table.members()?;
    for name in members
        .iter()
        .filter(|name| !bounds.contains(&name.as_str()))
    {
        if name
            .strip_suffix("_index")
            .is_some_and(|column| members.iter().any(|member| member == column))
        {
            continue;
        }
        let is_plain = !table.holds(&format!("{name}_index"))
            && !["start", "stop"].contains(&name.as_str())
            && table.required(name).is_ok_and(|column| {
                column.shape.first() == Some(&trials.start.len()) && column.expect_written().is_ok()
            });
        match if is_plain {
            crate::native::read_column(table, name, trials.start.len())?
        } else {
            None
        } {
            Some(column) => drop(trials.columns.insert(name.clone(), column)),
            None => feedback.note_names(
                "parts of trials that are no column of numbers or text are not used",
                [name],
            ),
        }
    }
    Ok(trials)
}
