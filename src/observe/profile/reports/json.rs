//! A heap profile's own fields of the JSON object, and the suggestion of either kind of profile.
//! The command adds the fields that all commands share.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::observe::profile::sharing::Tree;
use crate::observe::profile::size::Size;
use crate::observe::profile::suggest::Findings;
use crate::observe::profile::{By, Profile};
use crate::syntax::Source;

type Table<'p> = BTreeMap<&'p str, u64>;

#[derive(Serialize)]
struct Json<'p> {
    by: &'static str,
    samples: Vec<Sample<'p>>,
    peak: Peak,
    /// By site in every breakdown: a node has no lasting kind or retainer.
    allocated: Table<'p>,
    source: BTreeMap<&'p str, &'p str>,
    path: Vec<String>,
    diagnosis: Option<String>,
    causes: Vec<Cause<'p>>,
    sharing: Sharing,
    /// It is there only with `--budget`.
    #[serde(skip_serializing_if = "Option::is_none")]
    budget: Option<Budget>,
    /// It is there only with `--suggest`.
    #[serde(skip_serializing_if = "Option::is_none")]
    suggestion: Option<Option<Suggestion<'p>>>,
}

#[derive(Serialize)]
struct Sample<'p> {
    step: u64,
    live: Table<'p>,
    bytes: Table<'p>,
}

#[derive(Serialize)]
struct Peak {
    step: u64,
    live: u64,
    bytes: u64,
}

#[derive(Serialize)]
struct Sharing {
    graph_pairs: u64,
    /// Decimal digits, since it may not fit in a reader's numbers.
    tree_pairs: Option<String>,
    cyclic: bool,
}

#[derive(Serialize)]
struct Cause<'p> {
    name: &'p str,
    step: u64,
    bytes: u64,
}

#[derive(Serialize)]
struct Budget {
    bytes: u64,
    excess_bytes: u64,
}

#[derive(Serialize)]
pub(super) struct Suggestion<'p> {
    source: &'p str,
    files: Vec<File<'p>>,
    peak_bytes: u64,
    reductions: u64,
}

#[derive(Serialize)]
struct File<'p> {
    path: &'p str,
    source: &'p str,
}

impl<'p> Suggestion<'p> {
    pub fn of(search: &'p Findings, source: &'p Source) -> Option<Self> {
        let main = search.files.iter().find(|file| file.is_main);
        let files = search.files.iter().map(|file| File { path: &file.name, source: file.text() });
        (!search.files.is_empty()).then(|| Self {
            source: main.map_or(source.main_text(), |file| file.text()),
            files: files.collect(),
            peak_bytes: search.peak_bytes,
            reductions: search.reductions,
        })
    }
}

pub(crate) fn json<'p>(profile: &'p Profile, by: By) -> impl Serialize + 'p {
    let bands = profile.bands(by);
    let table = |moment: usize, amount: fn(Size) -> u64| {
        let entries = bands.iter().map(|band| (band.name, amount(band.live[moment])));
        entries.filter(|&(_, amount)| amount > 0).collect()
    };
    let samples = profile.snapshots.iter().enumerate().map(|(moment, snapshot)| Sample {
        step: snapshot.step,
        live: table(moment, |size| size.nodes),
        bytes: table(moment, |size| size.bytes),
    });
    let (peak, result) = (profile.peak(), &profile.result.sharing);
    let allocating = profile.places.iter().filter(|place| place.allocated.nodes > 0);
    let causes = profile.causes.iter();
    let causes = causes.map(|it| Cause { name: &it.heading, step: it.step, bytes: it.size.bytes });
    Json {
        by: by.name(),
        samples: samples.collect(),
        peak: Peak { step: peak.step, live: peak.size().nodes, bytes: peak.size().bytes },
        allocated: allocating.map(|place| (&*place.name, place.allocated.nodes)).collect(),
        source: profile.places.iter().map(|place| (&*place.name, &*place.text)).collect(),
        path: profile.path_in_words(),
        diagnosis: Some(profile.findings().join(" ")).filter(|it| !it.is_empty()),
        causes: causes.collect(),
        budget: profile
            .budget
            .map(|bytes| Budget { bytes, excess_bytes: profile.excess().unwrap_or(0) }),
        sharing: Sharing {
            graph_pairs: result.graph,
            tree_pairs: match &result.tree {
                Tree::Pairs(pairs) => Some(pairs.to_string()),
                _ => None,
            },
            cyclic: matches!(result.tree, Tree::Cyclic),
        },
        suggestion: profile.search.as_ref().map(|search| Suggestion::of(search, profile.source)),
    }
}
