//! A map of the heap's slots, which shows the gaps that a collection leaves and the nodes that fill them.

use std::fmt::Write;

use hashbrown::HashMap;

use super::nodes::Numbering;
use super::picture::{Cell, Role};

const SLOTS_IN_ROW: usize = 16;
const MOST_ROWS: usize = 6;
const MOST_NOTED: usize = 3;
const SLOT_WIDTH: f64 = 24.0;
const SLOT_HEIGHT: f64 = 18.0;
/// The room for the index of a row's first slot.
const HEADING: f64 = 58.0;

#[derive(Clone, Debug, Default)]
pub(in crate::observe::trace) struct Slots {
    /// Each row's index, and the number of the node in each of its slots.
    rows: Vec<(usize, [Option<u32>; SLOTS_IN_ROW])>,
    /// Each new node that has the slot of a freed one, and that one.
    pub reuses: Vec<(u32, u32)>,
}

impl Slots {
    pub const WIDTH: f64 = HEADING + SLOTS_IN_ROW as f64 * SLOT_WIDTH;

    /// Of a large heap it has the rows of the new nodes, and then the first ones.
    pub(super) fn of(numbering: &Numbering, first_new: u32) -> Self {
        let numbered = numbering.iter().filter_map(|(node, number)| Some((node.slot()?, number)));
        let numbers: HashMap<usize, u32> = numbered.collect();
        let mut new: Vec<_> = numbers.iter().filter(|it| *it.1 >= first_new).collect();
        new.sort_unstable_by_key(|it| it.1);
        let last =
            numbers.keys().chain(numbering.vacated.keys()).max().map_or(0, |it| it / SLOTS_IN_ROW);
        let mut indices = Vec::new();
        for index in new.iter().map(|it| it.0 / SLOTS_IN_ROW).chain(0..=last.min(MOST_ROWS)) {
            indices
                .extend((indices.len() < MOST_ROWS && !indices.contains(&index)).then_some(index));
        }
        indices.sort_unstable();
        let row =
            |index| std::array::from_fn(|at| numbers.get(&(index * SLOTS_IN_ROW + at)).copied());
        let reuses =
            new.iter().filter_map(|&(slot, &it)| Some((it, *numbering.vacated.get(slot)?)));
        Self {
            rows: indices.into_iter().map(|it| (it, row(it))).collect(),
            reuses: reuses.collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The rows and a line beneath them.
    pub fn height(&self) -> f64 {
        if self.is_empty() { 0.0 } else { (self.rows.len() + 2) as f64 * SLOT_HEIGHT }
    }

    /// A slot has the colour that its node has among these cells.
    pub fn draw(&self, cells: &[Cell], svg: &mut String) {
        for (line, (index, numbers)) in self.rows.iter().enumerate() {
            let (top, first) = (line as f64 * SLOT_HEIGHT + 8.0, index * SLOTS_IN_ROW);
            _ = write!(svg, r#"<text class="note" y="{}">slot {first}</text>"#, top + 12.0);
            // The slotmap keeps slot 0 for itself.
            for (column, number) in numbers.iter().enumerate().skip(usize::from(first == 0)) {
                let cell = cells.iter().find(|cell| Some(cell.number) == *number);
                let (attributes, fill) = match (cell, number) {
                    (Some(cell), _) => (cell.attributes("slot"), cell.role.colours().0),
                    (_, Some(_)) => {
                        (r##"class="slot" stroke="#57606a""##.into(), Role::Plain.colours().0)
                    }
                    (_, None) => (r#"class="slot free""#.into(), "#eaeef2"),
                };
                let left = HEADING + column as f64 * SLOT_WIDTH;
                let (width, height) = (SLOT_WIDTH - 2.0, SLOT_HEIGHT - 3.0);
                let text = number
                    .map_or_else(String::new, |it| format!(r#"<text x="11" y="11">{it}</text>"#));
                _ = write!(
                    svg,
                    r#"<g {attributes} transform="translate({left} {top})"><rect width="{width}" height="{height}" rx="2" fill="{fill}"/>{text}</g>"#
                );
            }
        }
        if let Some(note) = self.note() {
            _ = write!(
                svg,
                r#"<text class="reuse" x="{HEADING}" y="{}">{note}</text>"#,
                self.height() - 16.0
            );
        }
    }

    fn note(&self) -> Option<String> {
        let listed = |pick: fn(&(u32, u32)) -> u32| {
            let numbers = self.reuses.iter().take(MOST_NOTED).map(|it| format!("#{}", pick(it)));
            let more = (self.reuses.len() > MOST_NOTED).then(|| "…".to_owned());
            numbers.chain(more).collect::<Vec<_>>().join(" ")
        };
        let verb = if self.reuses.len() == 1 { "reuses the slot" } else { "reuse the slots" };
        (!self.reuses.is_empty())
            .then(|| format!("{} {verb} of {}", listed(|it| it.0), listed(|it| it.1)))
    }
}
