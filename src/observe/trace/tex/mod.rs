//! A trace as a document for `pdflatex`: steps as the rows of a table, and derivations for `bussproofs`.

mod proof;
mod text;

use std::fmt::Write;

use self::text::escaped;
use super::derivation::Inference;
use super::line::Line;
use super::steps::{Row, Rows};

/// What fits across the page: of a term beside its number and rule, and of a judgement.
const TERM_COLUMNS: usize = 72;
pub(super) const JUDGEMENT_COLUMNS: usize = 84;

const PREAMBLE: &str = r"\documentclass{article}
\usepackage[margin=18mm]{geometry}
\usepackage{array, graphicx, longtable}
\newcommand{\code}[1]{\texttt{\frenchspacing#1}}
\newcommand{\redex}[1]{\underline{\smash{#1}\vphantom{,}}}
\newcommand{\rulename}[1]{\textsf{\footnotesize#1}}
\newcommand{\codepoint}[2]{\resizebox{.525em}{!}{\ttfamily\shortstack{#1\\#2}}}
\setlength{\parindent}{0pt}
\pagestyle{empty}
";

#[derive(Default)]
pub(crate) struct Tex {
    /// The rows of the table of steps, and what follows it.
    table: String,
    body: String,
    lemmas: proof::Lemmas,
    has_proof: bool,
}

impl Tex {
    pub(super) fn step(&mut self, step: u64, rows: &Rows, rule: &str) {
        let (mut number, mut rule) = (step.to_string(), Some(rule));
        for (index, Row { cell, line }) in rows.rows.iter().enumerate() {
            let mut prefix = Row::prefix(cell.as_deref(), index);
            let indent = prefix.chars().count();
            for range in line.rows(Line::row_room(indent, TERM_COLUMNS)) {
                let within = |at: usize| at.clamp(range.start, range.end);
                let mark = line
                    .mark
                    .as_ref()
                    .map_or(range.end..range.end, |it| within(it.start)..within(it.end));
                let text = |start: usize, end: usize| String::from_iter(&line.text[start..end]);
                let mut code = escaped(&(prefix + &text(range.start, mark.start)));
                let mut caption = String::new();
                if !mark.is_empty() {
                    _ = write!(code, r"\redex{{{}}}", escaped(&text(mark.start, mark.end)));
                    caption
                        .extend(rule.take().map(|it| format!(r"\rulename{{{}}}", text::words(it))));
                }
                code += &escaped(&text(mark.end, range.end));
                _ = writeln!(self.table, r"{number} & \code{{{code}}} & {caption} \\");
                (number, prefix) = (String::new(), " ".repeat(indent));
            }
        }
        if rows.hidden_cells > 0 {
            _ = writeln!(self.table, r"& \qquad\dots\ and {} more & \\", rows.hidden_cells);
        }
        self.table += "\\noalign{\\smallskip}\n";
    }

    /// The inferences of one derivation, each conclusion before its premises.
    pub(super) fn proof(&mut self, inferences: Vec<Inference>) {
        self.has_proof = true;
        proof::write(inferences, &mut self.lemmas, &mut self.body);
    }

    pub(super) fn sentence(&mut self, sentence: &str) {
        _ = writeln!(self.body, "{}\n", text::words(sentence));
    }

    /// `last` is a sentence to end with.
    pub(crate) fn document(&self, last: Option<&str>) -> String {
        let mut document = PREAMBLE.to_owned();
        if self.has_proof {
            document += "\\usepackage{bussproofs}\n";
        }
        document += "\\begin{document}\n\\small\n";
        if !self.table.is_empty() {
            let columns = r"@{}rl>{\raggedright\arraybackslash}p{36mm}@{}";
            _ = writeln!(
                document,
                "\\begin{{longtable}}[l]{{{columns}}}\n{}\\end{{longtable}}",
                self.table
            );
        }
        document + &self.body + &last.map(text::words).unwrap_or_default() + "\n\\end{document}\n"
    }
}
