//! Writes a derivation for `bussproofs`.
//!
//! A page holds only a small tree. So premises are set apart as *lemmas*, named D₁, D₂ and so on, until
//! each tree fits. A lemma comes before the tree that uses it.

use std::fmt::Write;

use hashbrown::HashMap;

use super::text::{escaped, words};
use crate::observe::trace::derivation::Inference;

/// What fits on a page, in characters across and in inferences up.
const MOST_COLUMNS: usize = 104;
const MOST_LEVELS: usize = 20;
/// The columns between two premises, and those of a lemma's name.
const GAP: usize = 5;
const NAME_COLUMNS: usize = 4;
/// The rules of `bussproofs`, by their number of premises.
const RULES: [&str; 5] = ["Unary", "Binary", "Trinary", "Quaternary", "Quinary"];

/// The number of each lemma that has been written, by its text.
pub(super) type Lemmas = HashMap<String, usize>;

/// An inference with all that stands on it.
struct Tree {
    tex: String,
    columns: usize,
    levels: usize,
}

/// `inferences` has each conclusion before its premises.
pub(super) fn write(inferences: Vec<Inference>, lemmas: &mut Lemmas, out: &mut String) {
    // The inferences whose premises are still being read, each with those that it has.
    let mut open: Vec<(Inference, Vec<Tree>)> = Vec::new();
    for next in inferences.into_iter().map(Some).chain([None]) {
        let depth = next.as_ref().map_or(0, |it| it.depth);
        while let Some((inference, premises)) = open.pop_if(|(it, _)| it.depth >= depth) {
            let tree = Tree::new(&inference, premises, lemmas, out);
            match open.last_mut() {
                Some((_, siblings)) => siblings.push(tree),
                None => display("", &tree.tex, out),
            }
        }
        open.extend(next.map(|it| (it, Vec::new())));
    }
}

impl Tree {
    fn new(
        inference: &Inference,
        mut premises: Vec<Self>,
        lemmas: &mut Lemmas,
        out: &mut String,
    ) -> Self {
        let label = inference.rule.chars().count();
        let above =
            |all: &[Self]| all.iter().map(|it| it.columns + GAP).sum::<usize>().saturating_sub(GAP);
        for premise in premises.iter_mut().filter(|it| it.levels >= MOST_LEVELS) {
            premise.set_apart(lemmas, out);
        }
        while above(&premises) + label > MOST_COLUMNS
            && let Some(widest) =
                premises.iter_mut().filter(|it| it.levels > 0).max_by_key(|it| it.columns)
        {
            widest.set_apart(lemmas, out);
        }
        // A rule takes only so many premises, so the rest stand under a bar of their own.
        while premises.len() > RULES.len() {
            let rest = premises.split_off(premises.len() - RULES.len());
            let dots =
                Inference { depth: inference.depth, conclusion: "…".into(), rule: String::new() };
            let mut tree = Self::new(&dots, rest, lemmas, out);
            tree.set_apart(lemmas, out);
            premises.push(tree);
        }
        let mut tex: String = premises.iter().map(|it| &*it.tex).collect();
        if premises.is_empty() {
            tex += "\\AxiomC{}\n";
        }
        let (rule, conclusion) =
            (RULES[premises.len().saturating_sub(1)], escaped(&inference.conclusion));
        _ = writeln!(tex, r"\RightLabel{{\rulename{{{}}}}}", words(&inference.rule));
        _ = writeln!(tex, r"\{rule}InfC{{\code{{{conclusion}}}}}");
        let columns = above(&premises).max(inference.conclusion.chars().count()) + label;
        Self { tex, columns, levels: 1 + premises.iter().map(|it| it.levels).max().unwrap_or(0) }
    }

    /// Writes this tree as a lemma unless it is one already, and leaves its name in its place.
    fn set_apart(&mut self, lemmas: &mut Lemmas, out: &mut String) {
        let next = lemmas.len() + 1;
        let number = *lemmas.entry_ref(&self.tex).or_insert(next);
        let name = format!(r"\mathcal{{D}}_{{{number}}}");
        if number == next {
            display(&format!("${name} =$ "), &self.tex, out);
        }
        *self = Self { tex: format!("\\AxiomC{{${name}$}}\n"), columns: NAME_COLUMNS, levels: 0 };
    }
}

fn display(heading: &str, tree: &str, out: &mut String) {
    _ = writeln!(
        out,
        "\\begin{{center}}\\footnotesize\n{tree}\\mbox{{{heading}\\DisplayProof}}\n\\end{{center}}\\medskip"
    );
}
