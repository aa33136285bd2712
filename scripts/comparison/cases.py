"""The command lines that both builds run, in order. Later ones read what earlier ones wrote."""

from collections.abc import Iterator
from pathlib import Path

DECODERS = {
    "ppf": "",
    "kf": "",
    "msf": "",
    "adaptive-msf": "",
    "hybrid-kf": "",
    "wiener": "",
    "kernel": "--step 50ms --codebook 60",
    "em": "--dimension 2 --iterations 4",
    "auto": "--step 100ms",
}
DESIGN = "--folds 3 --repeats 2 --base 2"

# Recordings, with the decoders that their streams rule out, and the seconds to use.
REAL = {
    "rat-open-field": ((), 60),
    "rat-track": ((), 60),
    "monkey-reach": (("kf",), 30),
    "human-grip": (("ppf",), 60),
}


def may_differ(line: str) -> bool:
    """Release 0.1.0 lost the spike times and the LFP of `kernel` in these two sweeps."""
    return line.startswith(("sweep features", "sweep dropping")) and "--decoder kernel" in line


def simulated() -> Iterator[str]:
    yield from recordings()
    for decoder, flags in DECODERS.items():
        yield from of_decoder(decoder, f"--decoder {decoder} {flags}")
    yield from variants()
    yield from reaching()
    yield from reports()


def recordings() -> Iterator[str]:
    reach = "simulate reach --electrodes 6 --joints 2"
    yield f"{reach} --seconds 30 --truth a.json -o a.h5"
    yield f"{reach} --seconds 20 --seed 1 -o b.h5"
    yield f"{reach} --seconds 3 --wideband -o raw.h5"
    yield "simulate modes --dimension 3 --units 6 --features 8 --seconds 30 --truth latent.json -o latent.h5"
    yield "simulate stimulation --seconds 10 -o pulses.h5"
    yield "simulate stimulation --stimulus touch --seconds 8 -o touch.h5"
    yield "preprocess raw.h5 -o features.h5"
    yield "preprocess raw.h5 --zero-phase --noise median --sort-units 2 --notch 60 -o sorted.h5"
    yield "preprocess raw.h5 --features lmp,band-power,lfp --calibration 1s --reference median -o lmp.h5"
    yield "import --spikes a.h5 --behavior a.h5 --derive velocity,speed -o imported.h5"
    yield "import --spikes formats/session.nwb --behavior formats/session.nwb -o nwb.h5"
    for file in ["a.h5", "raw.h5", "formats/session.nwb", "formats/v7.mat", "formats/v73.mat", "formats/rows.npy"]:
        yield f"inspect {file} > inspect-{Path(file).stem}.txt"


def of_decoder(name: str, decoder: str) -> Iterator[str]:
    yield f"fit a.h5 {decoder} -o {name}.json"
    yield f"decode b.h5 --model {name}.json --truth -o decode-{name}.csv"
    yield f"crossval a.h5 {decoder} --folds 3 --per-fold --nmse -o crossval-{name}.csv"
    yield f"crossval b.h5 --train a.h5 {decoder} --folds 2 -o train-{name}.csv"
    small = f"b.h5 {decoder} --folds 2 --bands theta,gamma3"
    if name not in ("ppf", "kf"):
        yield f"sweep addition {small} --repeats 1 --base 2 --added 2 -o addition-{name}.csv"
    yield f"sweep features {small} --lags 0,100ms -o features-{name}.csv"
    yield f"sweep dropping {small} --dropped 0,2 -o dropping-{name}.csv"


def variants() -> Iterator[str]:
    yield "crossval a.h5 b.h5 --folds 3 --chance 2 -o crossval.csv"
    yield "crossval a.h5 --folds 3 --split trials --state joint --dynamics fitted --shrinkage 0.2 -o joint.csv"
    yield "crossval a.h5 --folds 2 --decoder adaptive-msf --adapt -o adapt.csv"
    yield "crossval a.h5 --folds 2 --decoder hybrid-kf --max-lag 200ms -o lags.csv"
    yield "crossval touch.h5 --folds 2 --decoder kernel --step 10ms --delay window --codebook 60 -o windows.csv"
    yield "decode b.h5 --model msf.json --sd --smooth -o smooth.csv"
    yield "decode latent.h5 --model latent.json --latent --sd -o states.csv"
    yield f"sweep addition a.h5 {DESIGN} --added 3 -o addition.csv"
    yield f"sweep bands a.h5 {DESIGN} --added 2 -o bands.csv"
    yield f"sweep overlap a.h5 {DESIGN} -o overlap.csv"
    yield "sweep features a.h5 --folds 2 --lags 0 --single -o single.csv"
    yield "sweep dropping a.h5 --folds 2 --contributions -o contributions.csv"
    yield "sweep dimension latent.h5 --dimensions 2,3 --folds 2 --iterations 3 -o dimension.csv"
    yield "modes latent.json latent.h5 -o modes.csv"
    yield "control pulses.h5 touch.h5 --codebook 60 --scores control-scores.csv -o control.csv"


def reaching() -> Iterator[str]:
    yield "closed-loop --decoder ppf,kf,msf,adaptive-msf,hybrid-kf,fit-kf --trials 6 -o loop.csv"
    yield "closed-loop --decoder adaptive-msf --trials 6 --traces traces.csv -o adaptive-loop.csv"
    yield "closed-loop --decoder msf --trials 20 --electrodes 4 --save loop.h5 -o saved-loop.csv"
    yield "trials loop.h5 --radius 0.06 --hold 300ms -o trials.csv"
    yield "tuning loop.h5 -o tuning.csv"
    yield "fit loop.h5 --decoder fit-kf --targets x,y,vx,vy -o fit-kf.json"
    yield "decode loop.h5 --model fit-kf.json -o decode-fit-kf.csv"
    yield "crossval loop.h5 --decoder fit-kf --targets x,y,vx,vy --folds 2 -o crossval-fit-kf.csv"
    yield "push loop.h5 --model fit-kf.json -o push.csv"


def reports() -> Iterator[str]:
    tables = "crossval addition bands overlap features-msf dropping-msf contributions dimension modes loop tuning push"
    for table in tables.split():
        yield f"summarize {table}.csv --format csv -o summary-{table}.csv"
        yield f"plot {table}.csv -o {table}.svg"
    yield "plot decode-msf.csv -o decode.svg"
    yield "summarize crossval.csv > summary.txt"
    # These name the build or list its flags, so they only have to succeed.
    yield "report crossval.csv addition.csv modes.csv --output report.html"
    yield "submit --shards 2 --dry-run -- sweep addition a.h5 --output submitted.csv"
    yield "completions bash"
    yield "man-pages manual"


def real() -> Iterator[str]:
    yield "preprocess data/wideband-16ch.h5 -o real-features.h5"
    for name, (ruled_out, seconds) in REAL.items():
        data = f"data/{name}.h5 --to {seconds}"
        yield f"inspect data/{name}.h5 > inspect-{name}.txt"
        for decoder, flags in DECODERS.items():
            if decoder not in ruled_out:
                chosen = f"--decoder {decoder} {flags} --step 100ms"
                yield f"crossval {data} {chosen} --folds 2 -o {name}-{decoder}.csv"
        yield f"fit {data} --step 100ms -o {name}.json"
        yield f"decode {data} --model {name}.json --sd -o {name}-decode.csv"
        yield f"sweep dropping {data} --step 100ms --folds 2 --dropped 0,1 -o {name}-dropping.csv"
