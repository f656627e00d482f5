//! The collector on a toy node.

use skink_gc::{Edge, Heap, Key, Mark, Node, Rows, Scope, Slots, Tracer};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Link(Option<Key>, Option<usize>);

impl Edge for Link {
    fn key(self) -> Option<Key> {
        self.0.filter(|_| self.1.is_none())
    }
    fn pointer(self) -> Key {
        self.0.unwrap()
    }
    fn row(self) -> Option<(Key, usize)> {
        self.0.zip(self.1)
    }
    fn to_row(key: Key, position: usize) -> Self {
        Self(Some(key), Some(position))
    }
}

impl From<Key> for Link {
    fn from(key: Key) -> Self {
        link(Some(key))
    }
}

fn link(key: Option<Key>) -> Link {
    Link(key, None)
}

#[derive(Clone, Copy, Default)]
struct Cell {
    links: [Link; 2],
    mark: Mark,
    forwards: bool,
}

impl Node for Cell {
    type Edge = Link;

    fn mark(&self) -> Mark {
        self.mark
    }
    fn set_mark(&mut self, mark: Mark) {
        self.mark = mark;
    }
    fn edges(&self) -> [Link; 2] {
        self.links
    }
    fn set_edges(&mut self, edges: [Link; 2]) {
        self.links = edges;
    }
    fn may_bypass(&self) -> bool {
        self.forwards
    }
}

struct Visits(usize);

impl Tracer<Cell> for Visits {
    fn bypass(&mut self, slots: &mut Slots<Cell>, _: &Rows<Link>, key: Key) -> Option<Link> {
        Some(slots[key].links[0])
    }
    fn reached(&mut self, _: Key, _: &Cell) {
        self.0 += 1;
    }
}

fn cell(next: Option<Key>) -> Cell {
    Cell { links: [link(next), link(None)], mark: Mark::YOUNG, forwards: false }
}

fn add(heap: &mut Heap<Cell>, cell: Cell) -> Key {
    heap.allocate(cell).pointer()
}

fn chain(heap: &mut Heap<Cell>, length: usize) -> Key {
    (0..length).fold(None, |next, _| Some(add(heap, cell(next)))).unwrap()
}

/// Collects, verifies, and gives the number of nodes marked.
fn collect(heap: &mut Heap<Cell>, scope: Scope, roots: &[Key]) -> usize {
    collect_from(heap, scope, roots.iter().map(|&it| it.into()))
}

fn collect_from(
    heap: &mut Heap<Cell>,
    scope: Scope,
    roots: impl IntoIterator<Item = Link>,
) -> usize {
    let mut collection = heap.collect(scope, Visits(0));
    roots.into_iter().for_each(|root| collection.keep(root));
    let visits = collection.tracer.0;
    collection.finish();
    heap.sweep();
    heap.verify();
    visits
}

#[test]
fn frees_garbage_and_cycles() {
    let mut heap = Heap::default();
    let kept = chain(&mut heap, 3);
    let knot = add(&mut heap, cell(None));
    heap.overwrite(knot, cell(Some(knot)));
    collect(&mut heap, Scope::Major, &[kept, knot]);
    assert_eq!(heap.old(), 4);
    collect(&mut heap, Scope::Major, &[kept]);
    assert_eq!((heap.old(), heap.allocated()), (3, 4));
}

#[test]
fn a_minor_collection_marks_no_old_node() {
    let mut heap = Heap::default();
    let old = chain(&mut heap, 200_000);
    assert_eq!(collect(&mut heap, Scope::Major, &[old]), 200_000);
    chain(&mut heap, 100);
    let young = add(&mut heap, cell(Some(old)));
    assert_eq!(collect(&mut heap, Scope::Minor, &[young]), 1);
    assert_eq!(heap.old(), 200_001);
}

#[test]
fn an_overwritten_old_node_keeps_its_young_target() {
    let mut heap = Heap::default();
    let inner = chain(&mut heap, 1);
    let outer = add(&mut heap, cell(Some(inner)));
    collect(&mut heap, Scope::Minor, &[outer]);
    let young = chain(&mut heap, 2);
    heap.overwrite(inner, cell(Some(young)));
    collect(&mut heap, Scope::Minor, &[outer]);
    assert_eq!(heap.old(), 4);
}

#[test]
fn marking_bypasses_indirections() {
    let mut heap = Heap::default();
    let end = chain(&mut heap, 1);
    let start =
        (0..50).fold(end, |to, _| add(&mut heap, Cell { forwards: true, ..cell(Some(to)) }));
    let root = add(&mut heap, cell(Some(start)));
    collect(&mut heap, Scope::Minor, &[root]);
    assert_eq!((heap.old(), heap[root].links[0]), (2, link(Some(end))));
}

#[test]
fn swept_slots_are_used_again() {
    let mut heap = Heap::default();
    for scope in [Scope::Minor, Scope::Major].repeat(50) {
        chain(&mut heap, 20);
        collect(&mut heap, scope, &[]);
    }
    assert_eq!((heap.old(), heap.allocated()), (0, 2000));
    assert!(heap.resident() < 1000, "{} slots", heap.resident());
}

#[test]
fn a_graph_that_leaves_more_to_do_than_the_mark_stack_holds() {
    let (mut heap, length) = (Heap::default(), 700_000);
    let link = |next, _| {
        let links = [link(next), chain(&mut heap, 2).into()];
        Some(add(&mut heap, Cell { links, ..cell(None) }))
    };
    let root = (0..length).fold(None, link).unwrap();
    assert_eq!(collect(&mut heap, Scope::Major, &[root]), 3 * length);
}

#[test]
fn more_slots_than_a_key_can_name_are_refused() {
    let mut heap = Heap::<Cell>::new(usize::MAX, false);
    chain(&mut heap, 10);
    assert!(heap.try_reserve(1000) && !heap.try_reserve(1 << 32) && !heap.try_reserve(usize::MAX));
}

/// The kernel would fill them up again, in the background.
#[test]
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the system fills released pages with zeros")]
fn a_heap_that_has_given_pages_back_refuses_large_ones() {
    /// Any bytes are one of these, and it has room for slotmap's version just after it.
    #[derive(Clone, Copy, Default)]
    struct Leaf([u32; 4]);

    impl Node for Leaf {
        type Edge = Link;

        fn mark(&self) -> Mark {
            Mark(self.0[0] as u8)
        }
        fn set_mark(&mut self, mark: Mark) {
            self.0[0] = mark.0.into();
        }
        fn edges(&self) -> [Link; 2] {
            [link(None); 2]
        }
        fn set_edges(&mut self, _: [Link; 2]) {}
        fn may_bypass(&self) -> bool {
            false
        }
    }

    impl Tracer<Leaf> for () {
        fn bypass(&mut self, _: &mut Slots<Leaf>, _: &Rows<Link>, _: Key) -> Option<Link> {
            None
        }
        fn reached(&mut self, _: Key, _: &Leaf) {}
    }

    /// The flags of the mapping that holds the heap.
    fn has_flag(heap: &mut Heap<Leaf>, flag: &str) -> bool {
        let (address, maps) =
            (heap.nodes.slots_address(), std::fs::read_to_string("/proc/self/smaps"));
        let end = |line: &str| usize::from_str_radix(line.split(['-', ' ']).nth(1)?, 16).ok();
        let maps = maps.unwrap();
        let is_earlier = |line: &&str| !line.contains('-') || end(line) <= Some(address);
        let flags = maps.lines().skip_while(is_earlier).find(|line| line.starts_with("VmFlags"));
        flags.unwrap().split(' ').any(|it| it == flag)
    }

    let has_large_pages = std::path::Path::new("/sys/kernel/mm/transparent_hugepage").exists();
    let mut heap = Heap::<Leaf>::default();
    for _ in 0..2 {
        (0..1_000_000).for_each(|_| _ = heap.allocate(Leaf::default()));
        assert!(heap.try_reserve(0));
        assert_eq!(has_flag(&mut heap, "hg"), has_large_pages);
        heap.collect(Scope::Major, ()).finish();
        heap.sweep();
        // SAFETY: any bytes are a leaf.
        unsafe { heap.release(0) };
        assert!(heap.resident() < 10_000 && heap.try_reserve(0));
        assert_eq!(has_flag(&mut heap, "nh"), has_large_pages);
    }
}

#[test]
fn a_tail_of_a_row_keeps_none_of_the_heads_before_it() {
    let mut heap = Heap::new(usize::MAX, true);
    let fields = [100, 10, 1, 1, 1].map(|length| chain(&mut heap, length).into());
    let mut tails = vec![heap.rows.allocate(fields, 5)];
    for field in &fields[..3] {
        let [head, tail] = heap.rows.pair(tails[tails.len() - 1]).unwrap();
        assert_eq!(head, *field);
        tails.push(tail);
    }
    assert_eq!(heap.rows.pair(tails[3]), Some([fields[3], fields[4]]));
    assert_eq!(collect_from(&mut heap, Scope::Minor, [tails[2], tails[0]]), 113);
    assert_eq!(collect_from(&mut heap, Scope::Major, [tails[3], tails[1]]), 13);
    assert_eq!((heap.is_dangling(tails[0]), heap.is_dangling(tails[1])), (true, false));
    assert_eq!(collect_from(&mut heap, Scope::Major, [tails[3]]), 2);
    assert_eq!(heap.old(), 2 + 2);
}

#[test]
fn rows_and_nodes_lead_to_each_other_at_any_depth() {
    let (mut heap, mut rest) = (Heap::default(), link(None));
    for _ in 0..600_000 {
        let leaf = heap.rows.allocate([link(None); 5], 2);
        let node = add(&mut heap, Cell { links: [leaf, link(None)], ..cell(None) }).into();
        rest = heap.rows.allocate([link(None), link(None), rest, node, leaf], 3);
    }
    assert_eq!(collect_from(&mut heap, Scope::Major, [rest]), 600_000);
    assert_eq!(heap.old(), 5 * 600_000);
}
