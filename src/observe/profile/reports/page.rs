//! One page that needs nothing else: pictures, tables, and the shaded source.

use askama::Template;

use super::listing::{File, anchor};
use super::table::{Row, Table};
use crate::observe::chart::{Picture, with_code};
use crate::observe::profile::suggest::Findings;
use crate::syntax::Source;

/// A browser is slow with more.
pub(super) const MOST_ROWS: usize = 500;

#[derive(Template)]
#[template(path = "profile.html")]
pub(super) struct Page<'p> {
    pub title: String,
    pub source: &'p Source,
    pub findings: Vec<String>,
    /// The figures of the findings.
    pub causes: Option<Table>,
    pub search: Option<&'p Findings>,
    /// One for all the views.
    pub flame_graph: Option<String>,
    pub views: Vec<View>,
    /// The `by` of the view that is shown first.
    pub chosen: &'static str,
    /// The source is shaded by allocation, and by this: its class, and its name for people.
    pub shading: [&'static str; 2],
    pub files: Vec<File>,
    pub summary: Vec<(&'static str, String)>,
}

pub(super) struct View {
    pub by: &'static str,
    /// The style sheet shows the one that fits the window.
    pub pictures: Vec<(&'static str, Picture)>,
    /// The chart's series as JSON, for the read-out under the pointer.
    pub series: String,
    pub path: Vec<String>,
    pub caption: &'static str,
    pub table: Table,
}

impl Page<'_> {
    pub fn text(&self) -> String {
        self.render().expect("rendering into a string cannot fail")
    }

    /// The anchor of a row's line of source.
    fn link(&self, row: &Row) -> Option<String> {
        let start = row.span?.start;
        Some(format!("{}-{}", anchor(self.source, start as usize), self.source.position(start).0))
    }
}
