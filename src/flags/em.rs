//! The flags of `em`.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use batch::read_text;
use batch::{InFile, usage};
use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use decode::{Body, Decoder, Filter, Model};
use fit::{EmSettings, Init, MAX_DIMENSION, Settings};
use recording::Feedback;
use serde_json::{Value, json};

use super::modelling::name;
use super::parse;
use crate::config::Invocation;

const NOISES: [(&str, bool); 2] = [("diagonal", false), ("full", true)];
const ONLY_EM: [&str; 6] =
    ["dimension", "iterations", "init", "restarts", "field_noise", "checkpoint_every"];
const NOT_EM: [&str; 2] = ["state", "dynamics"];

#[derive(clap::Args)]
#[command(next_help_heading = "Latent model (em)")]
pub struct EmFlags {
    /// Number of latent states [default: 15, or that of the model given to --init]
    #[arg(long, value_name = "N", value_parser = parse::count(1..=MAX_DIMENSION))]
    dimension: Option<usize>,
    /// Run exactly this many iterations [default: until converged]
    #[arg(long, value_name = "N", value_parser = parse::count(0..=1_000_000))]
    iterations: Option<usize>,
    /// Where EM starts; a model also sets the step [default: subspace]
    #[arg(long, value_name = "subspace|random|MODEL.json", value_parser = start)]
    init: Option<Start>,
    /// Further runs from random starts; the one with the highest log-likelihood is kept [default:
    /// 0]
    #[arg(long, value_name = "N", value_parser = parse::count(0..=10_000))]
    restarts: Option<usize>,
    /// The fields' noise covariance Z [default: diagonal]
    #[arg(long, value_parser = parse::choice(NOISES))]
    field_noise: Option<bool>,
    #[command(flatten)]
    seed: Seed,
    #[arg(skip)]
    given: OnceLock<Given>,
}

#[derive(Clone)]
enum Start {
    Subspace,
    Random,
    File(PathBuf),
}

fn start(text: &str) -> Result<Start, String> {
    let path = PathBuf::from(text);
    match text {
        "subspace" => Ok(Start::Subspace),
        "random" => Ok(Start::Random),
        _ if path.extension().is_some() || path.exists() => Ok(Start::File(path)),
        _ => Err("write subspace, random, or the path of a model".to_owned()),
    }
}

/// The model of `--init`, which is read once however many recordings there are.
struct Given {
    filter: Filter,
    step: f64,
    notes: Vec<String>,
}

impl Given {
    fn parse(text: &str) -> Result<Self> {
        let feedback = Feedback::default();
        let model = Model::from_json(text, &feedback)?;
        let filter = match &model.body {
            Body::Latent(body) => body.filter().clone(),
            Body::Multiscale(body) if body.filters.len() == 1 => body.filters[0].clone(),
            _ => anyhow::bail!(
                "EM starts from one multiscale filter, which this {} model is not\n  help: give \
                 --init a model of `--decoder em`, or of `--decoder msf --state joint`",
                model.decoder.name()
            ),
        };
        Ok(Self { filter, step: model.step, notes: feedback.take_notes() })
    }
}

impl EmFlags {
    pub fn settings(&self, defaults: EmSettings) -> Result<EmSettings> {
        let init = match &self.init {
            None | Some(Start::Subspace) => Init::Subspace,
            Some(Start::Random) => Init::Random,
            Some(Start::File(path)) => self.start_from(&self.given(path)?.filter).in_file(path)?,
        };
        Ok(EmSettings {
            dimension: self.dimension,
            iterations: self.iterations,
            init,
            restarts: self.restarts.unwrap_or(defaults.restarts),
            full_noise: self.field_noise.unwrap_or(defaults.full_noise),
            seed: self.seed.0,
            ..defaults
        })
    }

    fn given(&self, path: &Path) -> Result<&Given> {
        if let Some(given) = self.given.get() {
            return Ok(given);
        }
        let given = Given::parse(&read_text(path)?).in_file(path)?;
        Ok(self.given.get_or_init(|| given))
    }

    fn start_from(&self, filter: &Filter) -> Result<Init> {
        match self
            .dimension
            .filter(|&dimension| dimension != filter.states.len())
        {
            Some(dimension) => Err(usage(
                format!(
                    "the model has {} states, but --dimension is {dimension}",
                    filter.states.len()
                ),
                "leave --dimension out, or use --init subspace",
            )),
            None => Ok(Init::Model(Box::new(filter.clone()))),
        }
    }

    /// The step of the model that these settings start from.
    pub fn step(&self, settings: &Settings) -> Option<f64> {
        self.given
            .get()
            .filter(|_| settings.decoder == Decoder::Em)
            .map(|given| given.step)
    }

    /// Refuses another step than that of the starting model, whose A and W hold for no other, and
    /// passes on its notes.
    pub fn check_step(&self, settings: &Settings, step: f64, feedback: &Feedback) -> Result<()> {
        if let Some(own) = self
            .step(settings)
            .filter(|own| (own / step - 1.0).abs() > 1e-9)
        {
            let cause = format!("the model of --init has steps of {own} s, but --step is {step} s");
            return Err(usage(cause, "leave --step out, or use --init subspace"));
        }
        self.given
            .get()
            .iter()
            .flat_map(|given| &given.notes)
            .for_each(|note| feedback.note(format!("--init: {note}")));
        Ok(())
    }
}

/// The value of the global `--seed`. It adds no flag of its own.
struct Seed(u64);

impl clap::FromArgMatches for Seed {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(value(matches, "seed").copied().unwrap_or_default()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|seed| *self = seed)
    }
}

impl clap::Args for Seed {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

fn value<'a, T: Clone + Send + Sync + 'static>(matches: &'a ArgMatches, id: &str) -> Option<&'a T> {
    matches.try_get_one(id).ok()?
}

/// The file of `--init`, which is an input of whichever command is run.
pub fn starting_model(invocation: &Invocation) -> Option<PathBuf> {
    match value(invocation.innermost(), "init")? {
        Start::File(path) => Some(path.clone()),
        _ => None,
    }
}

/// Refuses a typed flag that none of the run's decoders would use. A config may serve several
/// decoders, so it is free.
pub fn refuse_unused(invocation: &Invocation) -> Result<()> {
    let matches = invocation.innermost();
    let Ok(decoders) = matches.try_get_many::<Decoder>("decoder") else {
        return Ok(());
    };
    let has = |id: &str| invocation.flags.iter().any(|flag| flag.get_id() == id);
    if !has("decoder") || !has("field_noise") {
        return Ok(());
    }
    let typed = |id: &&&str| has(id) && matches.value_source(id) == Some(ValueSource::CommandLine);
    let decoders: Vec<Decoder> = decoders.into_iter().flatten().copied().collect();
    if let Some(id) = super::adaptive::FLAGS
        .iter()
        .find(typed)
        .filter(|_| !decoders.contains(&Decoder::AdaptiveMsf))
    {
        let cause = format!("--{} is only for the adaptive-msf decoder", id.replace('_', "-"));
        return Err(usage(cause, "add --decoder adaptive-msf, or leave the flag out"));
    }
    let is_em: Vec<bool> = decoders
        .iter()
        .map(|&decoder| decoder == Decoder::Em)
        .collect();
    let (unused, cause, help) = match (is_em.contains(&true), is_em.contains(&false)) {
        (false, _) => (
            &ONLY_EM[..],
            "is only for the em decoder",
            "add --decoder em, or leave the flag out",
        ),
        (true, false) => (
            &NOT_EM[..],
            "is not for em, which learns states of its own",
            "leave the flag out",
        ),
        (true, true) => return Ok(()),
    };
    match unused.iter().find(typed) {
        Some(id) => Err(usage(format!("--{} {cause}", id.replace('_', "-")), help)),
        None => Ok(()),
    }
}

/// Puts the settings of `em` in those of a sidecar, in place of the ones that it has no use for.
pub fn describe(settings: &Settings, mut described: Value) -> Value {
    let (em, Decoder::Em, Some(keys)) = (&settings.em, settings.decoder, described.as_object_mut())
    else {
        return described;
    };
    keys.retain(|key, _| !NOT_EM.contains(&key.as_str()));
    described["dimension"] = json!(em.states());
    described["iterations"] = json!(em.iterations);
    described["init"] = json!(match em.init {
        Init::Subspace => "subspace",
        Init::Random => "random",
        Init::Model(_) => "model",
    });
    described["restarts"] = json!(em.restarts);
    described["field-noise"] = json!(name(&NOISES, em.full_noise));
    described
}
