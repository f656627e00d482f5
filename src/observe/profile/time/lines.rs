//! The lines of the source, which are the smallest parts that a time profile tells apart.

use hashbrown::HashMap;
use index_vec::{IndexVec, define_index_type};

use super::Line;
use crate::compile::Sources;
use crate::observe::profile::functions::Functions;
use crate::syntax::{Source, Span};

define_index_type! { pub(in crate::observe::profile) struct LineId = u32; }

/// Each function's part of each line, and the one that each site starts in.
/// Site 0 is in the first, which is empty.
pub(super) fn divide(
    source: &Source,
    sources: &Sources,
    functions: &Functions,
) -> (IndexVec<LineId, Line>, Vec<LineId>) {
    let ends = source.text.match_indices('\n').map(|(end, _)| end).chain([source.text.len()]);
    let ends: Vec<_> = ends.map(|end| end as u32).collect();
    let mut lines = IndexVec::<LineId, _>::from(vec![Line::new(Functions::MAIN, Span::default())]);
    let (mut by_site, mut ids) = (vec![LineId::new(0)], HashMap::new());
    for origin in sources.origins() {
        crate::stop::checkpoint();
        let (function, Span { start, end }) = (functions.around(origin), origin.term.span);
        let line = ends.partition_point(|&end| end < start).min(ends.len() - 1);
        let own = Span { start, end: end.min(ends[line]) };
        let id =
            *ids.entry((function, line)).or_insert_with(|| lines.push(Line::new(function, own)));
        let span = &mut lines[id].span;
        *span = Span { start: span.start.min(own.start), end: span.end.max(own.end) };
        by_site.push(id);
    }
    (lines, by_site)
}
