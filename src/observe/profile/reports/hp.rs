//! GHC's heap profile format, for hp2ps and eventlog2html.
//!
//! Their readers are strict: the header's order is fixed, a time needs a decimal point, a name has
//! no white space, and a blank line or a `MARK` ends the file.

use hashbrown::HashSet;

use crate::observe::chart::plain;
use crate::observe::profile::{By, Profile};

pub(crate) fn hp(profile: &Profile, by: By) -> String {
    let mut lines = vec![
        format!("JOB \"{}\"", word(&profile.source.name)),
        format!(
            "DATE \"{}\"",
            humantime::format_rfc3339_seconds(skink_machine::clock::time_of_day())
        ),
        "SAMPLE_UNIT \"steps\"".into(),
        "VALUE_UNIT \"bytes\"".into(),
    ];
    let bands = profile.bands(by);
    let mut taken = HashSet::new();
    let names: Vec<_> = bands.iter().map(|band| name(band.name, &mut taken)).collect();
    for (moment, snapshot) in profile.snapshots.iter().enumerate() {
        lines.push(format!("BEGIN_SAMPLE {}.0", snapshot.step));
        let live = names.iter().zip(&bands).map(|(name, band)| (name, band.live[moment].bytes));
        lines.extend(live.filter(|it| it.1 > 0).map(|(name, bytes)| format!("{name}\t{bytes}")));
        lines.push(format!("END_SAMPLE {}.0", snapshot.step));
    }
    lines.join("\n") + "\n"
}

/// A name that no other band has, and that is no keyword: a definition may be called `MARK`.
fn name(text: &str, taken: &mut HashSet<String>) -> String {
    const KEYWORDS: [&str; 7] =
        ["JOB", "DATE", "SAMPLE_UNIT", "VALUE_UNIT", "MARK", "BEGIN_SAMPLE", "END_SAMPLE"];
    let is_reserved = KEYWORDS.iter().any(|keyword| text.starts_with(keyword));
    let mut name = format!("{}{}", if is_reserved { "_" } else { "" }, word(text));
    while !taken.insert(name.clone()) {
        name.push('\'');
    }
    name
}

/// hp2ps copies text into PostScript strings as it is, where parentheses and backslashes are syntax.
fn word(text: &str) -> String {
    let text = plain(text).replace('(', "[").replace(')', "]");
    text.replace(|it: char| it.is_whitespace() || "\"\\".contains(it), "_")
}
