//! What a census needs to know about each site, in a table that is quick to read.

use hashbrown::{HashMap, HashSet};
use skink_machine::{Ledger, Node, Site, Tag, Variable, Word};

use super::Kind;
use crate::compile::Sources;
use crate::stop;
use crate::syntax::{self, Term};

/// Nested pairs of so many terms are one site, and not one for each pair.
const LARGE_LITERAL: usize = 1000;

#[derive(Clone, Copy, Default)]
struct Facts {
    whole: Site,
    /// If it is one of the pairs of `a @ b @ c`, the first of them.
    record: Option<Site>,
    /// Whether it is a piece of a large literal, which is its whole.
    is_in_literal: bool,
    is_lambda: bool,
    is_cell: bool,
    is_box: bool,
    is_delayed: bool,
    is_passed_by_name: bool,
    makes_closures: bool,
}

pub(in crate::observe::profile) struct Sites {
    facts: Vec<Facts>,
    /// The parameters of the functions that make cells, such as `\head tail z. z head tail`.
    fields: HashSet<Variable>,
}

impl Sites {
    pub fn new(sources: &Sources) -> Self {
        let terms = || (1..).map_while(|site| Some((Site(site), sources.origin(Site(site))?.term)));
        let has_pairs = terms().any(|(_, term)| term.constructor().is_some());
        let (mut facts, mut wholes) = (vec![Facts::default()], HashMap::new());
        let (mut delayed, mut literals) = (HashSet::new(), HashMap::new());
        let mut records = HashMap::new();
        // An expression's site comes before the sites of its parts.
        for (site, term) in terms() {
            stop::checkpoint();
            let literal = literals.get(&term.address()).copied();
            let whole =
                literal.flatten().unwrap_or_else(|| *wholes.entry(term.address()).or_insert(site));
            if let syntax::Kind::Apply(function, _) = term.kind
                && matches!(function.bare().kind, syntax::Kind::Var(_) | syntax::Kind::Apply(..))
            {
                wholes.insert(function.bare().address(), whole);
            }
            let record = records.get(&term.address()).copied();
            if let syntax::Kind::Pair(_, rest) | syntax::Kind::Tuple(_, rest) = term.kind
                && rest.bare().constructor() == term.constructor()
            {
                records.insert(rest.bare().address(), record.unwrap_or(whole));
            }
            match term.kind {
                syntax::Kind::Apply(_, it) | syntax::Kind::Let(_, it, _) => {
                    delayed.insert(it.bare().address());
                }
                _ if term.constructor().is_some() => {
                    let is_large = || term.size_up_to(LARGE_LITERAL) == LARGE_LITERAL;
                    let literal = literal.unwrap_or_else(|| is_large().then_some(whole));
                    for field in term.children().map(|(_, field)| field.bare()) {
                        delayed.insert(field.address());
                        if field.constructor().is_some() {
                            literals.insert(field.address(), literal);
                        }
                    }
                }
                _ => {}
            }
            let is_delayed = delayed.contains(&term.address());
            let is_lambda = matches!(term.kind, syntax::Kind::Lambda(..));
            let is_cell = is_lambda && !has_pairs && calls_own_parameter(term);
            let is_in_literal = literal.flatten().is_some();
            facts.push(Facts {
                whole,
                record,
                is_in_literal,
                is_lambda,
                is_cell,
                is_box: term.constructor().is_some_and(|it| it != syntax::Constructor::Pair)
                    || matches!(term.kind, syntax::Kind::Data(..)),
                is_delayed,
                ..Facts::default()
            });
        }
        for site in sources.sites_passed_by_name() {
            facts[site.0 as usize].is_passed_by_name = true;
        }
        sources.sites_of_closures().for_each(|site| facts[site.0 as usize].makes_closures = true);
        let is_field = |term| !has_pairs && calls_own_parameter(term);
        let fields = sources.variables().filter(|(.., origin)| is_field(origin.term));
        Self { facts, fields: fields.map(|(local, ..)| Variable(local.0)).collect() }
    }

    #[inline(always)]
    fn facts(&self, site: Site) -> Facts {
        self.facts.get(site.0 as usize).copied().unwrap_or_default()
    }

    /// The one site that stands for an expression as a reader sees it. In `f x y`, the parts `f`
    /// and `f x` are not expressions of their own.
    #[inline(always)]
    pub fn whole(&self, site: Site) -> Site {
        self.facts(site).whole
    }

    /// The first pair of the record that a later pair belongs to.
    pub fn record(&self, site: Site) -> Option<Site> {
        self.facts(site).record
    }

    /// A closure's site may also be the call that gave a function too few arguments.
    pub fn is_lambda(&self, site: Site) -> bool {
        self.facts(site).is_lambda
    }

    /// Whether a capture serves as a field of data, as those of `\z. z head tail` do in a program
    /// that has no pairs.
    pub(super) fn is_field(&self, closure: Site, capture: Variable) -> bool {
        let facts = self.facts(closure);
        facts.is_cell || (!facts.is_lambda && self.fields.contains(&capture))
    }

    /// Whether the expression is an argument, a field, or the value of a `let` in a function.
    pub(super) fn is_delayed(&self, site: Site) -> bool {
        self.facts(site).is_delayed
    }

    /// A live node's site and kind.
    #[inline(always)]
    pub(super) fn classify(&self, ledger: &Ledger, word: Word, node: Node) -> (Site, Kind) {
        let site = ledger.site_of(word);
        let kind = match node.tag() {
            Tag::Pair => Kind::Pair,
            Tag::Plain if self.facts(site).is_box => Kind::Pair,
            Tag::Big => Kind::BigInteger,
            _ if ledger.is_program(word) => Kind::Program,
            Tag::BlackHole => Kind::Active,
            Tag::Partial | Tag::Variable => Kind::PartialApplication,
            // An expression passed by name is a closure too, but only to the machine.
            Tag::Closure if !self.facts(site).is_passed_by_name => Kind::PartialApplication,
            Tag::Plain if self.facts(site).makes_closures => Kind::PartialApplication,
            _ if self.facts(site).is_lambda => Kind::PartialApplication,
            _ => Kind::Thunk,
        };
        let facts = self.facts(site);
        (if facts.is_in_literal { facts.whole } else { site }, kind)
    }
}

fn calls_own_parameter<'a>(lambda: &'a Term<'a>) -> bool {
    let (mut term, mut parameters) = (lambda, Vec::new());
    while let syntax::Kind::Lambda(binder, body) = term.kind {
        parameters.push(binder.name);
        term = body.bare();
    }
    while let syntax::Kind::Apply(function, _) = term.kind {
        term = function.bare();
    }
    matches!(term.kind, syntax::Kind::Var(name) if parameters.contains(&name))
}
