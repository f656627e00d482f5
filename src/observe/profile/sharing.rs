//! Counts the result's pairs twice: as the graph that is in memory, and as the tree that is printed.
//!
//! Each pair is walked once, so a huge tree of shared halves is quick, and a cycle ends. The ledger
//! says which pairs have been met, so nothing is kept alive just to be recognised. The sizes
//! of their trees take tables, which are given up if they outgrow their share of the heap limit.

use std::cell::OnceCell;
use std::rc::Rc;

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::result::Fingerprint;
use crate::api::Checked;
use crate::diagnostic::Result;
use crate::observe::chart::{HumanCount, counted};
use crate::runtime::Results;
use crate::runtime::limits::Budget;
use crate::runtime::output::{Layout, Part, Pending, Terms};
use crate::syntax::Constructor;
use crate::syntax::print_short;

/// A function's text is compared only this far.
const MOST_TERM_CHARS: usize = 1 << 20;

/// Counting stops here, since each pair of a graph can add a bit to the size of its tree.
const MOST_BITS: usize = 1024;

/// The tables may take this much beside the heap, and one part in so many of the heap's limit.
const FREE_BYTES: usize = 4 << 20;
const PARTS_OF_LIMIT: usize = 4;
/// Links are kept in pages of so many slots, since a small result may lie anywhere in a large heap.
const PAGE: usize = 64;
/// An estimate of the memory that a list's total takes.
const BYTES_PER_TOTAL: usize = 48;

#[derive(Default)]
pub(super) enum Tree {
    Pairs(UBig),
    Vast,
    Cyclic,
    /// Some pair is shared, and there was no room for the tables.
    Uncounted,
    /// The run ended, or `--take` stopped it, before the whole result was known.
    #[default]
    Unfinished,
}

#[derive(Default)]
pub(super) struct Sharing {
    /// Distinct pairs.
    pub graph: u64,
    pub tree: Tree,
}

impl Sharing {
    /// A phrase, unless the result has no pairs.
    pub fn in_words(&self) -> Option<String> {
        let tree = match &self.tree {
            Tree::Pairs(pairs) => match u64::try_from(pairs) {
                Ok(pairs) => format!("{} as a tree", HumanCount(pairs)),
                Err(_) => {
                    let digits = pairs.to_string();
                    format!("{}.{}e{} as a tree", &digits[..1], &digits[1..3], digits.len() - 1)
                }
            },
            Tree::Vast => format!("over 2^{MOST_BITS} as a tree"),
            Tree::Cyclic => "endless as a tree".into(),
            Tree::Uncounted => "too many to count as a tree within --max-heap".into(),
            Tree::Unfinished => "with the rest not evaluated".into(),
        };
        (self.graph > 0).then(|| format!("{} as a graph, {tree}", counted(self.graph, "pair")))
    }
}

/// Pairs linked by their right fields. They all end at once, so one record serves them all.
#[derive(Default)]
struct List {
    /// The tree's pairs so far.
    pairs: UBig,
    /// Set when the list ends. Only a list with a pair in it has one.
    total: Option<Rc<OnceCell<UBig>>>,
}

/// A pair's tree is what its list gained from that pair on.
#[derive(Clone)]
struct Link {
    /// How many distinct pairs were met before this one.
    number: u64,
    before: UBig,
    total: Rc<OnceCell<UBig>>,
}

/// What it takes to know the size of each pair's tree.
#[derive(Default)]
struct Tables {
    /// Each starts in a left field of the one before. The next value goes on with the last.
    open: Vec<List>,
    /// By slot, so there are never more than the heap has room for.
    links: Vec<Option<Box<[Option<Link>; PAGE]>>>,
    /// The memory of the pages and the totals, and of the counts that are too large for a word.
    bytes: usize,
}

impl Tables {
    fn bytes(&self) -> usize {
        self.bytes + size_of_val(&self.open[..]) + size_of_val(&self.links[..])
    }

    fn get(&self, slot: usize) -> Option<&Link> {
        self.links.get(slot / PAGE)?.as_ref()?[slot % PAGE].as_ref()
    }

    fn link(&mut self, slot: usize, number: u64) {
        let Some(list) = self.open.last_mut() else { return };
        let total = list.total.get_or_insert_default().clone();
        self.links.resize_with(self.links.len().max(slot / PAGE + 1), || None);
        let page = self.links[slot / PAGE].get_or_insert_with(|| {
            self.bytes += size_of::<[Option<Link>; PAGE]>();
            Box::new([const { None }; PAGE])
        });
        let link = Link { number, before: list.pairs.clone(), total };
        // A list's first pair pays for its total.
        let bytes = |it: &Link| {
            if it.before.is_zero() { BYTES_PER_TOTAL } else { it.before.bit_len() / 64 * 16 }
        };
        self.bytes += bytes(&link);
        self.bytes -= page[slot % PAGE].replace(link).as_ref().map_or(0, bytes);
    }
}

/// Takes a result's parts as the printer would, but goes into each pair only once.
pub(super) struct Meter<'m, 'r, 'a> {
    program: &'m Checked<'a>,
    results: &'m mut Results<'r, 'a>,
    /// `None` once they have been given up.
    tables: Option<Tables>,
    /// Their memory as the machine knows it.
    afforded: usize,
    /// How many values are still to be taken, and whether the next is the left field of a pair.
    pending: usize,
    is_at_element: bool,
    distinct: u64,
    has_sharing: bool,
    most: u64,
    is_cut_short: bool,
    tree: Tree,
    fingerprint: Fingerprint,
}

impl<'m, 'r, 'a> Meter<'m, 'r, 'a> {
    /// It stops after `most` distinct pairs.
    pub fn new(program: &'m Checked<'a>, results: &'m mut Results<'r, 'a>, most: u64) -> Self {
        results.defer_terms();
        Self {
            program,
            results,
            tables: Some(Tables { open: vec![List::default()], ..Tables::default() }),
            afforded: 0,
            pending: 1,
            is_at_element: false,
            distinct: 0,
            has_sharing: false,
            most,
            is_cut_short: false,
            tree: Tree::Unfinished,
            fingerprint: Fingerprint::default(),
        }
    }

    pub fn finish(self) -> (Sharing, Fingerprint) {
        (Sharing { graph: self.distinct, tree: self.tree }, self.fingerprint)
    }

    pub fn walk_the_rest(&mut self, layout: Layout) -> Result<()> {
        // As in printing, the last pair that `--take` allows still gets its element.
        while self.pending > 0
            && !self.is_cut_short
            && (self.distinct < self.most || self.is_at_element)
        {
            let part =
                if layout.quote_fields { self.results.quote() } else { self.results.force() }?;
            self.count(&part, false);
            if let Part::Deferred = part {
                self.read_deferred(&mut |_| Ok(()))?;
            }
            self.afford_tables();
        }
        Ok(())
    }

    /// Counts the tables toward the heap limit, or gives them up.
    fn afford_tables(&mut self) {
        let bytes = self.tables.as_ref().map_or(0, Tables::bytes).saturating_sub(FREE_BYTES);
        if bytes <= self.afforded {
            return;
        }
        // A vector that is full is about to grow.
        self.afforded = bytes + bytes / 8 + FREE_BYTES / 4;
        let most = self.results.budget().map_or(0, |budget| budget.max_heap / PARTS_OF_LIMIT);
        if self.afforded > most || self.results.afford(self.afforded).is_err() {
            self.tables = None;
            skink_machine::release_freed_memory();
            _ = self.results.afford(0);
        }
    }

    fn count(&mut self, part: &Part<'a>, enters_known_pairs: bool) {
        self.add_to_fingerprint(part);
        let &Part::Data(constructor, slot) = part else { return self.end_list(UBig::ZERO) };
        if !self.results.visit(slot) {
            self.is_cut_short = self.distinct == self.most;
            if !self.is_cut_short {
                self.tables.iter_mut().for_each(|it| it.link(slot as usize, self.distinct));
                self.distinct += 1;
                self.enter(constructor);
            }
            return;
        }
        self.has_sharing = true;
        let link = self.tables.as_ref().and_then(|tables| tables.get(slot as usize));
        self.fingerprint.add((u8::MAX, link.map(|link| link.number)));
        let known = link.and_then(|link| Some(link.total.get()? - &link.before));
        if known.is_none() && self.tables.is_some() {
            self.tree = Tree::Cyclic;
        }
        if enters_known_pairs {
            self.enter(constructor);
        } else {
            part.skip_fields(self.results);
            self.end_list(known.unwrap_or_default());
        }
    }

    fn add_to_fingerprint(&mut self, part: &Part<'a>) {
        match part {
            Part::Int(integer) => self.fingerprint.add((0_u8, integer)),
            Part::Bool(truth) => self.fingerprint.add((1_u8, truth)),
            Part::Deferred => self.fingerprint.add(2_u8),
            Part::Data(constructor, _) => self.fingerprint.add((3_u8, constructor)),
            Part::Unit => self.fingerprint.add(5_u8),
            _ => self.fingerprint.add(4_u8),
        }
    }

    /// A choice counts as a pair whose tail is its content.
    fn enter(&mut self, constructor: Constructor) {
        self.enter_pair();
        if constructor.arity() == 1 {
            self.end_list(UBig::ZERO);
        }
    }

    fn enter_pair(&mut self) {
        (self.pending, self.is_at_element) = (self.pending + 1, true);
        let Some(Tables { open, .. }) = &mut self.tables else { return };
        if let Some(list) = open.last_mut() {
            list.pairs += 1_u8;
        }
        // Doubling in one step could be more than the system has.
        if skink_machine::fallibly(|| open.try_reserve(1)).is_err() {
            return self.tables = None;
        }
        open.push(List::default());
    }

    fn end_list(&mut self, last_field: UBig) {
        (self.pending, self.is_at_element) = (self.pending.saturating_sub(1), false);
        let is_counting = matches!(self.tree, Tree::Unfinished);
        let Some(Tables { open, .. }) = &mut self.tables else {
            if is_counting && self.pending == 0 {
                self.tree = if self.has_sharing {
                    Tree::Uncounted
                } else {
                    Tree::Pairs(self.distinct.into())
                };
            }
            return;
        };
        let Some(list) = open.pop() else { return };
        let pairs = if is_counting { list.pairs + last_field } else { list.pairs };
        if let Some(total) = list.total {
            total.get_or_init(|| pairs.clone());
        }
        if is_counting && pairs.bit_len() > MOST_BITS {
            self.tree = Tree::Vast;
        }
        match (open.last_mut(), &self.tree) {
            (Some(outer), _) => outer.pairs += pairs,
            (None, Tree::Unfinished) => self.tree = Tree::Pairs(pairs),
            (None, _) => {}
        }
    }
}

/// The printer walks the first few pairs, for the preview.
impl<'a> Pending<'a> for Meter<'_, '_, 'a> {
    fn force(&mut self) -> Result<Part<'a>> {
        self.results.force().inspect(|part| self.count(part, true))
    }

    fn quote(&mut self) -> Result<Part<'a>> {
        self.results.quote().inspect(|part| self.count(part, true))
    }

    fn budget(&self) -> Option<&Budget> {
        self.results.budget()
    }

    fn afford(&mut self, bytes: usize) -> Result<()> {
        self.results.afford(bytes)
    }

    fn read_deferred(&mut self, print: &mut dyn FnMut(Terms) -> Result<()>) -> Result<()> {
        let (store, language) = (self.program.store(), self.program.language);
        self.results.read_deferred(&mut |read| {
            self.fingerprint.add(print_short(store, read.terms[0], language, MOST_TERM_CHARS));
            print(read)
        })
    }

    /// What the preview leaves out stays pending. It evaluates nothing more after that.
    fn skip(&mut self) {}

    fn keep_identities(&mut self) {}
}
