//! The flags that say where each stream comes from. `import` and every command that reads a
//! recording have them.

use std::path::PathBuf;

use clap::builder::ValueParser;
use clap::{Arg, ArgAction, ArgMatches, Command};
use formats::import::{Derived, Request, Source, Wanted, quote};
use formats::source::{Options, Role};

use super::parse;

/// Sets these flags apart from a command's own: `preprocess` has an `--lfp-rate` that means
/// something else.
const PREFIX: &str = "source:";

const READERS: [&str; 10] = [
    "inspect",
    "import",
    "preprocess",
    "fit",
    "decode",
    "crossval",
    "sweep",
    "modes",
    "tuning",
    "push",
];

/// Adds the flags to the commands that read recordings.
pub fn add_to(root: Command) -> Command {
    root.mut_subcommands(|command| {
        if READERS.contains(&command.get_name()) {
            add(command)
        } else {
            command
        }
    })
}

fn add(command: Command) -> Command {
    if command.has_subcommands() {
        return command.mut_subcommands(add);
    }
    let is_import = command.get_name() == "import";
    let is_free = |flag: &Arg| {
        command
            .get_arguments()
            .all(|own| own.get_long() != flag.get_long())
    };
    let mut all = Vec::new();
    for role in Role::ALL {
        let help = format!(
            "Where {role} comes from: PATH, PATH:NAME,..., a name inside the file, or none"
        );
        let heading = if is_import {
            "Sources"
        } else {
            "Sources, with further flags as in `import --help`"
        };
        all.push(flag(role.name(), "SRC", help).help_heading(heading));
    }
    let details = Role::ALL.into_iter().flat_map(|role| {
        details(role)
            .into_iter()
            .map(move |flag| flag.help_heading(format!("Reading {role}")))
    });
    all.extend(details.map(|flag| flag.hide(!is_import)));
    let free: Vec<Arg> = all.into_iter().filter(is_free).collect();
    command.args(free)
}

fn flag(long: &str, value: &'static str, help: impl Into<String>) -> Arg {
    Arg::new(format!("{PREFIX}{long}"))
        .long(long.to_owned())
        .value_name(value)
        .help(help.into())
}

fn details(role: Role) -> Vec<Arg> {
    let own = |name: &str, value, help: &str| flag(&format!("{role}-{name}"), value, help);
    let many = |flag: Arg| flag.value_delimiter(',').action(ArgAction::Append);
    let is_events = matches!(role, Role::Spikes | Role::Trials);
    let (rate, start) = match is_events {
        true => (
            "The times are sample numbers at this rate",
            "The time at which their own clock reads 0",
        ),
        false => ("Rows a second", "The time of the first row"),
    };
    let units = parse::choice([("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)]);
    let mut flags = vec![
        own("rate", "HZ", rate).value_parser(parse::positive),
        own("start", "TIME", start)
            .value_parser(parse::time)
            .allow_hyphen_values(true),
        own("time-unit", "UNIT", "The unit of the file's times")
            .value_parser(ValueParser::new(units)),
    ];
    if role != Role::Trials {
        flags.push(own("times", "NAME", "The column, variable or file that holds the times"));
        flags.push(many(own("names", "NAME,...", "New names, one a channel")));
    }
    if !is_events {
        let layouts = parse::choice([("time-by-channels", false), ("channels-by-time", true)]);
        flags.push(own("layout", "LAYOUT", "Which way a matrix lies").value_parser(layouts));
        flags.push(many(own(
            "columns",
            "LIST",
            "The channels to keep: names, patterns with *, or positions from 0",
        )));
    }
    flags.extend(match role {
        Role::Spikes => vec![
            own("units", "NAME", "The column, variable or file that holds each spike's unit"),
            many(flag(
                "labels",
                "LABEL,...",
                "The sorter's labels to keep [default: all but noise]",
            )),
        ],
        Role::Wideband | Role::Lfp => vec![
            own("scale", "MICROVOLTS", "The microvolts of one stored unit")
                .value_parser(parse::positive),
            own("channels", "N", "Flat binary: the channels in the file")
                .value_parser(parse::count(1..=1_000_000)),
            own("dtype", "TYPE", "Flat binary: the type of a sample [default: int16]"),
            own("offset", "BYTES", "Flat binary: the length of its header")
                .value_parser(clap::value_parser!(u64)),
        ],
        Role::Behavior => {
            let kinds = parse::choice([("velocity", Derived::Velocity), ("speed", Derived::Speed)]);
            vec![
                many(flag("derive", "KIND,...", "Take the behavior as a position, and add these"))
                    .value_parser(kinds),
            ]
        }
        _ => Vec::new(),
    });
    flags
}

/// Whether a flag is one of these, and was not given.
pub fn is_unused(flag: &Arg, matches: &ArgMatches) -> bool {
    let id = flag.get_id().as_str();
    id.starts_with(PREFIX) && !matches.try_contains_id(id).unwrap_or(false)
}

fn all<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, long: &str) -> Vec<T> {
    matches
        .try_get_many(&format!("{PREFIX}{long}"))
        .ok()
        .flatten()
        .into_iter()
        .flatten()
        .cloned()
        .collect()
}

pub fn request(matches: &ArgMatches, needs_voltage: bool) -> Request {
    let is_given = |role: &Role| {
        let ids = details(*role)
            .into_iter()
            .map(|flag| flag.get_id().to_string())
            .chain([format!("{PREFIX}{role}")]);
        ids.filter(|id| !id.ends_with("derive"))
            .any(|id| matches.try_contains_id(&id).unwrap_or(false))
    };
    let streams = Role::ALL
        .into_iter()
        .filter(is_given)
        .map(|role| (role, wanted(matches, role)))
        .collect();
    Request { streams, derive: all(matches, "derive"), needs_voltage }
}

fn wanted(matches: &ArgMatches, role: Role) -> Wanted {
    let long = |name: &str| format!("{role}-{name}");
    Wanted {
        source: all(matches, role.name()).pop(),
        options: Options {
            role: Some(role),
            rate: all(matches, &long("rate")).pop(),
            channels: all(matches, &long("channels")).pop(),
            dtype: all(matches, &long("dtype")).pop(),
            offset: all(matches, &long("offset")).pop().unwrap_or(0),
            labels: Some(all(matches, "labels"))
                .filter(|labels| role == Role::Spikes && !labels.is_empty()),
        },
        start: all(matches, &long("start")).pop(),
        per_second: all(matches, &long("time-unit")).pop(),
        times: all(matches, &long("times")).pop(),
        units: all(matches, &long("units")).pop(),
        transposed: all(matches, &long("layout")).pop(),
        columns: all(matches, &long("columns")),
        names: all(matches, &long("names")),
        scale: all(matches, &long("scale")).pop(),
    }
}

/// The flags that were given besides the sources themselves, for a shell.
pub fn as_typed(matches: &ArgMatches) -> String {
    let typed = |flag: Arg| {
        let words: Vec<_> = matches
            .try_get_raw(flag.get_id().as_str())
            .ok()??
            .map(|word| word.to_string_lossy())
            .collect();
        Some(format!(" --{} {}", flag.get_long()?, quote(&words.join(","))))
    };
    Role::ALL
        .into_iter()
        .flat_map(details)
        .filter_map(typed)
        .collect()
}

/// The files that the flags name.
pub fn files(request: &Request) -> impl Iterator<Item = PathBuf> {
    let texts = request
        .streams
        .values()
        .flat_map(|wanted| [&wanted.source, &wanted.times, &wanted.units])
        .flatten();
    texts
        .map(|text| Source::parse(text, None).path)
        .filter(|path| path.exists())
}
