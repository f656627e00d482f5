//! The quick census: each live node's site and kind, in one pass over the heap.

use skink_machine::Machine;

use super::groups::{Groups, summarise};
use super::{Class, Group, Kind, RetainerKey, Sites};

pub(super) fn count(machine: &Machine, sites: &Sites) -> Vec<Group> {
    let ledger = machine.heap.ledger().expect("a profile is run with a ledger");
    let mut groups = Groups::new();
    machine.heap.survivors().for_each(|(word, node)| {
        let (site, kind) = sites.classify(ledger, word, node);
        groups.add_node(Class::unretained(site, kind), machine, word);
    });
    for (holder, words) in machine.stack_by_holder() {
        let retainer = RetainerKey::Holder(holder);
        groups
            .add_stack(Class { retainer, ..Class::unretained(holder.site(), Kind::Stack) }, words);
    }
    for (entry, bytes) in machine.heap.memo_entries() {
        groups.add_bytes(Class::unretained(ledger.site_of(entry[0]), Kind::Table), bytes);
    }
    summarise(groups.close())
}
