//! Machine code that keeps a profile's ledger, just as the interpreter does.

use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::context::field;
use super::trampolines::flags;
use super::translator::Translator;
use crate::bytecode::{Code, Procedure};
use crate::heap::{Ledger, Purpose};
use crate::layout::{Site, Word};

/// What the compiler needs to know in order to keep the ledger in one procedure.
pub(super) struct Bookkeeping {
    purpose: Purpose,
    /// That of each instruction.
    sites: Vec<Site>,
    /// The address of the beacon.
    beacon: usize,
    /// For each instruction, the address at which the stretch of its line starts. That is what the
    /// beacon shows. It is empty if the beacon is not to be set.
    stretches: Vec<usize>,
}

impl Bookkeeping {
    pub fn of(ledger: &Ledger, code: &Code, procedure: Procedure) -> Self {
        let addresses = code.addresses(procedure);
        let is_timed = ledger.is_timed() && code.has_source(addresses.start);
        Self {
            purpose: ledger.purpose,
            sites: addresses.map(|address| code.site(address)).collect(),
            beacon: ledger.beacon().address(),
            stretches: if is_timed { stretches(ledger, code, procedure) } else { Vec::new() },
        }
    }
}

fn stretches(ledger: &Ledger, code: &Code, procedure: Procedure) -> Vec<usize> {
    let addresses = code.addresses(procedure);
    let line_at = |address| ledger.line_of(code.site(address));
    // For each instruction, the stretches from which control comes to it.
    let mut origins = vec![Vec::new(); addresses.len() + 1];
    let stretch_at = |(index, address): (usize, usize)| {
        let own = code.has_source(address).then(|| line_at(address));
        let is_alike = |&it: &usize| own.is_none_or(|own| own == line_at(it));
        let earlier = origins[index].first().filter(|_| origins[index].iter().all(is_alike));
        let (stretch, instruction) = (*earlier.unwrap_or(&address), code.instructions()[address]);
        let next = instruction.falls_through().then_some(address + 1);
        for successor in next.into_iter().chain(instruction.target()) {
            origins[successor - addresses.start].push(stretch);
        }
        stretch
    };
    addresses.clone().enumerate().map(stretch_at).collect()
}

impl Translator<'_> {
    fn keeps_ledger_for(&self, purpose: Purpose) -> bool {
        self.subject.bookkeeping.as_ref().is_some_and(|it| it.purpose == purpose)
    }

    /// Sets the beacon, if the instruction at hand starts a stretch or a call has just returned to it.
    pub fn set_beacon(&mut self, is_after_call: bool) {
        if let Some(Bookkeeping { beacon, stretches, .. }) = self.subject.bookkeeping.as_deref()
            && let Some(&stretch) = stretches.get(self.index)
            && (is_after_call || stretch == self.subject.start + self.index)
        {
            let address = self.cursor.ins().iconst(I32, stretch as i64);
            let beacon = self.number(*beacon as i64);
            self.store(address, beacon, 0);
        }
    }

    /// As [`Ledger::record`].
    pub fn record(&mut self, node: Value) {
        let Some(site) = self.own_site() else { return };
        self.add_to(field!(allocated_by_site), site, 1);
        if self.keeps_ledger_for(Purpose::Profile) {
            let entry = self.entry_of(node);
            self.cursor.ins().istore32(flags(), site, entry, 0);
        }
    }

    /// As [`Ledger::record_row`].
    pub fn record_row(&mut self) {
        if let Some(site) = self.own_site() {
            self.add_to(field!(allocated_by_site), site, Ledger::ROW_NODES as i64);
        }
    }

    /// As [`Ledger::transfer`].
    pub fn transfer_site(&mut self, node: Value) {
        if self.keeps_ledger_for(Purpose::Profile) {
            let entry = self.entry_of(node);
            let earlier = self.cursor.ins().uload32(flags(), entry, 0);
            let earlier = self.mask(earlier, Ledger::SITE_BITS.into());
            self.add_to(field!(allocated_by_site), earlier, -1);
            self.record(node);
        }
    }

    /// As [`Ledger::exchange`].
    pub fn exchange_sites(&mut self, thunks: [Value; 2]) {
        if self.keeps_ledger_for(Purpose::Profile) {
            let entries = thunks.map(|thunk| self.entry_of(thunk));
            let sites = entries.map(|entry| self.cursor.ins().load(I32, flags(), entry, 0));
            self.store(sites[0], entries[1], 0);
            self.store(sites[1], entries[0], 0);
        }
    }

    /// As [`Ledger::count_call`].
    pub fn record_call(&mut self) {
        if let Some(site) = self.own_site() {
            self.add_to(field!(calls_by_site), site, 1);
        }
    }

    /// That of the instruction at hand, if a ledger is kept.
    pub fn site(&self) -> Option<Site> {
        Some(self.subject.bookkeeping.as_ref()?.sites[self.index])
    }

    /// The same, but in a routine it is that of the application that it carries out.
    fn own_site(&mut self) -> Option<Value> {
        let site = self.site()?;
        if site != Site::default() {
            return Some(self.number(site.0.into()));
        }
        // The pending sites count in bytes.
        let [offset, last, table] =
            [field!(pending_sites), field!(last_pending_site), field!(application_sites)]
                .map(|it| self.load_context(it));
        let offset = self.cursor.ins().umin(offset, last);
        let place = self.cursor.ins().iadd(table, offset);
        Some(self.cursor.ins().uload32(flags(), place, 0))
    }

    fn entry_of(&mut self, node: Value) -> Value {
        let (word, shift) =
            (self.unversioned(node, Word::NODE_SHIFT), self.number(Word::NODE_SHIFT.into()));
        let slot = self.cursor.ins().ushr(word, shift);
        self.element::<u32>(field!(site_by_slot), slot)
    }

    fn add_to(&mut self, table: i32, site: Value, amount: i64) {
        let place = self.element::<u64>(table, site);
        let before = self.load(place, 0);
        let after = self.add(before, amount);
        self.store(after, place, 0);
    }

    /// The address of an element of one of the context's tables.
    fn element<T>(&mut self, table: i32, index: Value) -> Value {
        let (table, shift) = (self.load_context(table), self.number(size_of::<T>().ilog2().into()));
        let offset = self.cursor.ins().ishl(index, shift);
        self.cursor.ins().iadd(table, offset)
    }
}
