//! Soundwake beside its peers, in one run. `docs/performance.md` has the method.
//!
//! `--json` prints one object a line. `--all` crosses every setting with every other. `--only WORD`
//! keeps the cases whose title has all such words, and `--picture FILE.png` draws spectrograms.

#![allow(unsafe_code)]

mod loading;
mod machine;
#[allow(dead_code)]
#[path = "../../tests/suite/support/measure.rs"]
mod measure;
mod mixes;
mod openal;
mod ours;
mod peers;
mod rendering;
mod room;
mod scene;
mod scenes;
mod sound;
mod tools;

use std::error::Error;
use std::time::Instant;

use scene::{Activity, Case, Contender, Head};
use serde_json::{Value, json};
use soundwake::{Room, Shoebox, VectorPath};

const ROUNDS: usize = 31;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Sofar,
    Hrtf,
    OpenAl,
    Ours(VectorPath),
    /// The best path, in the default simulated room.
    InRoom,
    InMeasuredRoom,
    /// The best path with all sources in one `Scene`, and the same in the default simulated room.
    Scene,
    SceneInRoom,
    /// The best path with one moving source, whatever the case, as a measure for it.
    OneMoving,
}

impl Kind {
    fn name(self) -> String {
        match self {
            Self::Sofar => "sofar".into(),
            Self::Hrtf => "hrtf".into(),
            Self::OpenAl => "OpenAL Soft".into(),
            Self::Ours(path) => format!("soundwake {}", path.name()),
            Self::InRoom | Self::InMeasuredRoom => "soundwake in a room".into(),
            Self::Scene => "one Scene".into(),
            Self::SceneInRoom => "one Scene in a room".into(),
            Self::OneMoving => "soundwake, 1 moving".into(),
        }
    }

    /// What it renders in a case.
    fn case(self, case: Case) -> Case {
        if self == Self::OneMoving { Case { sources: 1, activity: Activity::Moving, ..case } } else { case }
    }

    fn make<'a>(self, case: Case<'a>, signal: &[f32]) -> Option<Box<dyn Contender + 'a>> {
        Some(match self {
            Self::Sofar => Box::new(peers::SofarPeer::new(case)),
            Self::Hrtf => Box::new(peers::HrtfPeer::new(case)),
            Self::OpenAl => Box::new(openal::OpenAl::new(case, signal)?),
            Self::Ours(path) => Box::new(ours::Ours::new(case, path, Room::Off)),
            Self::OneMoving => Box::new(ours::Ours::new(case, VectorPath::best(), Room::Off)),
            Self::InRoom => Box::new(ours::Ours::new(case, VectorPath::best(), Room::Simulated(Shoebox::default()))),
            Self::Scene => Box::new(ours::InScene::new(case, Room::Off)),
            Self::SceneInRoom => Box::new(ours::InScene::new(case, Room::Simulated(Shoebox::default()))),
            Self::InMeasuredRoom => Box::new(ours::Ours::new(case, VectorPath::best(), Room::Measured([None; 2]))),
        })
    }

    /// The left ear, while a tone orbits once a second.
    fn record(self, case: Case) -> Option<Vec<f32>> {
        let case = Case { activity: Activity::Spinning, sources: 1, ..case };
        Some(sound::record(&case, &mut *self.make(case, &case.signal(Some(sound::TONE_HZ)))?))
    }
}

/// Those that the manual reports.
fn is_usual(case: &Case) -> bool {
    let is_ku100 = case.head.name == "ku100";
    match (case.rate_hz == 48e3, case.sources, case.activity) {
        (true, 1, Activity::Moving | Activity::Resting) => case.block != 256,
        (false, 1, Activity::Moving) => [64, 512].contains(&case.block),
        (true, 32, Activity::Moving) | (true, 100, Activity::Silent) => is_ku100 && case.block == 64,
        (true, 100, Activity::Moving) => [64, 256, 512].contains(&case.block) && case.head.name != "hutubs",
        _ => false,
    }
}

fn cases(heads: &[Head], is_all: bool) -> Vec<Case<'_>> {
    let mut cases = Vec::new();
    for (head, rate_hz) in heads.iter().flat_map(|head| [(head, 48e3), (head, 96e3)]) {
        for sources in [1, 32, 100] {
            for activity in [Activity::Moving, Activity::Resting, Activity::Silent] {
                cases.extend([32, 64, 256, 512, 1024].map(|block| Case { head, rate_hz, block, sources, activity }));
            }
        }
    }
    cases.retain(|case| is_all || is_usual(case));
    cases
}

fn title(case: &Case) -> String {
    let activity = format!("{:?}", case.activity).to_lowercase();
    format!("{}, {} kHz, {} x {activity}, block {}:", case.head.name, case.rate_hz / 1e3, case.sources, case.block)
}

/// Runs the contenders in turn, round after round, and returns a row for each.
fn race(case: Case) -> Vec<Value> {
    let hrtf = ours::hrtf(&case);
    let kinds = [Kind::Sofar, Kind::Hrtf, Kind::OpenAl].into_iter().chain(VectorPath::available().map(Kind::Ours));
    let kinds = kinds.chain((case.sources == 1 && case.block == 64).then_some(Kind::InRoom));
    let kinds = kinds.chain([Kind::Scene]).chain((case.sources == 32).then_some(Kind::SceneInRoom));
    let kinds = kinds.chain((case.sources > 1 || case.activity != Activity::Moving).then_some(Kind::OneMoving));
    let kinds = if case.head.is_room { vec![Kind::Sofar, Kind::InMeasuredRoom] } else { kinds.collect() };
    let mut field: Vec<_> = (kinds.into_iter().filter_map(|kind| {
        let signal = kind.case(case).signal(None);
        let (contender, megabytes) = machine::weighed(|| kind.make(kind.case(case), &signal));
        Some((kind, contender?, signal, megabytes, Vec::new()))
    }))
    .collect();
    // A round is one swing of the head; with many sources, all the rounds together are.
    let blocks = (2.0 * case.rate_hz) as usize / case.block / if case.sources > 1 { ROUNDS } else { 1 };
    let [mut left, mut right] = [(); 2].map(|()| vec![0.0; case.block]);
    for round in 0..=ROUNDS {
        for (kind, contender, signal, _, times) in &mut field {
            for (index, input) in (round * blocks..).take(blocks).zip(signal.chunks_exact(case.block).cycle()) {
                left.fill(0.0);
                right.fill(0.0);
                let start = Instant::now();
                contender.render((index * case.block) as f64 / case.rate_hz, input, [&mut left, &mut right]);
                times.push(1e9 * start.elapsed().as_secs_f64() / (case.block * kind.case(case).sources) as f64);
            }
        }
    }

    let times: Vec<_> =
        field.into_iter().map(|(kind, _, _, megabytes, times)| (kind, megabytes, times[blocks..].to_vec())).collect();
    let cost = |times: &[f64]| {
        let mut rounds: Vec<_> = times.chunks(blocks).map(measure::mean).collect();
        rounds.sort_by(f64::total_cmp);
        if case.sources > 1 { measure::mean(&rounds) } else { rounds[ROUNDS / 2] }
    };
    let sofar_ns = cost(&times[0].2);
    let row = |(kind, megabytes, mut times): (Kind, f64, Vec<f64>)| {
        let (ns, is_ours) = (cost(&times), matches!(kind, Kind::Ours(_)));
        times.sort_by(f64::total_cmp);
        let is_judged = case.activity == Activity::Moving && case.sources == 1;
        json!({
            "renderer": kind.name(), "set": case.head.name, "rate": case.rate_hz, "block": case.block,
            "sources": case.sources, "activity": format!("{:?}", case.activity).to_lowercase(),
            "ns": ns, "of_sofar": ns / sofar_ns, "p999_ns": times[times.len() * 999 / 1000],
            "mb": (kind != Kind::OpenAl && kind != Kind::OneMoving).then_some(megabytes + if is_ours || matches!(kind, Kind::InRoom | Kind::Scene | Kind::SceneInRoom) { hrtf.table_bytes() as f64 / 1e6 } else { 0.0 }),
            "artefacts_db": is_judged.then(|| kind.record(case)).flatten().map(|ear| sound::artefacts(&case, &ear)),
        })
    };
    times.into_iter().map(row).collect()
}

fn print_row(row: &Value) {
    let cell =
        |value: &Value, decimals: usize| value.as_f64().map_or("-".into(), |value| format!("{value:.decimals$}"));
    let [ns, ratio, p999, mb] =
        [("ns", 2), ("of_sofar", 2), ("p999_ns", 0), ("mb", 1)].map(|(key, decimals)| cell(&row[key], decimals));
    let [near, middle, far] = [0, 1, 2].map(|band| cell(&row["artefacts_db"][band], 0));
    let name = row["renderer"].as_str().unwrap_or_default();
    println!("  {name:<20}{ns:>9}{ratio:>10}{p999:>9}{mb:>8}{near:>9}{middle:>6}{far:>6}");
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().collect();
    let has = |flag: &str| arguments.iter().any(|argument| argument == flag);
    let values = |flag: &'static str| arguments.windows(2).filter(move |pair| pair[0] == flag).map(|pair| &pair[1]);
    let is_wanted = |title: &str| values("--only").all(|word| title.contains(word));
    let report = |row: Value, text: String| println!("{}", if has("--json") { row.to_string() } else { text });

    let folder = tempfile::tempdir()?;
    if is_wanted("loading") {
        loading::measure(folder.path(), |row| {
            let (name, [ms, mb]) = (
                row["load"].as_str().unwrap_or_default().to_owned(),
                ["ms", "mb"].map(|key| row[key].as_f64().unwrap_or(0.0)),
            );
            report(row, format!("loading {name}: {ms:.1} ms, {mb:.2} MB"));
        })?;
    }
    for (_, measure) in tools::ALL.into_iter().filter(|(name, _)| is_wanted(&format!("tools {name}"))) {
        measure(&|task, figures| {
            let words: Vec<_> =
                figures.iter().map(|(unit, value)| format!("{value:.2} {}", unit.replace('_', " "))).collect();
            let fields = figures.iter().map(|&(unit, value)| (unit, json!(value))).chain([("task", json!(task))]);
            report(fields.collect(), format!("{task}: {}", words.join(", ")));
        })?;
    }
    let heads = Head::all(folder.path());
    let usual = Case { head: &heads[0], rate_hz: 48e3, block: 64, sources: 1, activity: Activity::Moving };
    let (peak, reference_ns) = (machine::multiply_add_peak(), loading::reference_ns(&ours::hrtf(&usual)));
    report(
        json!({"peak_multiply_adds_per_ns": peak}),
        format!("this core's peak: {peak:.1} multiply-adds a nanosecond"),
    );
    report(
        json!({"renderer": "reference", "ns": reference_ns}),
        format!("the literal reference: {reference_ns:.0} ns a frame"),
    );
    if !has("--json") {
        println!("\n  {:<20} ns/frame  of sofar   99.9 %      MB   dB >60   200  1000", "for each source");
    }
    let room = room::usual(folder.path());
    for case in cases(&heads, has("--all"))
        .into_iter()
        .chain([Case { head: &room, ..usual }])
        .filter(|case| is_wanted(&title(case)))
    {
        let rows = race(case);
        if has("--json") {
            rows.iter().for_each(|row| println!("{row}"));
        } else {
            println!("{}", title(&case));
            rows.iter().for_each(print_row);
        }
    }
    for path in values("--picture") {
        let recordings =
            [Kind::Ours(VectorPath::best()), Kind::Sofar].map(|kind| kind.record(usual).unwrap_or_default());
        sound::draw_spectrograms(&recordings, usual.rate_hz, path.as_ref())?;
    }
    Ok(())
}
