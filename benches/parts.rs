//! The compiler, the loop and the collector, each alone: `cargo bench --bench parts`.

use criterion::{Criterion, Throughput};
use skink::{Basis, Language, Options, Program, Strategy};
use skink_gc::{Edge, Heap, Key, Mark, Node, Scope, Slots, Tracer};

const MODES: [(&str, Basis, bool); 4] = [
    ("ski", Basis::Ski, false),
    ("turner", Basis::Turner, false),
    ("bulk", Basis::Bulk, false),
    ("bytecode", Basis::Bulk, true),
];

fn bench_modes(criterion: &mut Criterion, name: &str, text: &str, modes: &[(&str, Basis, bool)]) {
    let program = Program::parse(text, Language::Lp).unwrap();
    for &(mode, basis, optimize) in modes {
        let mut options = Options::default();
        (options.strategy, options.basis, options.optimize) = (Strategy::Lazy, basis, optimize);
        criterion.bench_function(&format!("{name}/{mode}"), |bencher| {
            bencher.iter(|| program.run(&options).value.unwrap());
        });
    }
}

/// Large programs that finish at once, so that a run is nearly all compilation.
fn compiler(criterion: &mut Criterion) {
    let unused = |term: &str| format!("(lambda unused. 0) ({term})");
    let sorts = vec![format!("({})", include_str!("workloads/msort.lp")); 100].join(" + ");
    criterion.bench_function("compiler/parse", |bencher| {
        bencher.iter(|| Program::parse(&sorts, Language::Lp).unwrap());
    });
    let program = Program::parse(&sorts, Language::Lp).unwrap();
    criterion.bench_function("compiler/check", |bencher| bencher.iter(|| program.check().unwrap()));
    bench_modes(criterion, "compiler/sorts", &unused(&sorts), &MODES[1..]);

    // The worst case of bracket abstraction.
    let mut names: Vec<String> = (0..1000).map(|index| format!("x{index}")).collect();
    let binders = names.join(", ");
    names.reverse();
    let reversal = format!("lambda {binders}. {}", names.join(" "));
    bench_modes(criterion, "compiler/reversal", &unused(&reversal), &MODES[2..]);
}

/// Small programs that keep almost nothing alive, so that a run is nearly all reduction.
fn reduction_loop(criterion: &mut Criterion) {
    let calls = "fun f with n = if n < 2 then 1 else f (n - 1) + f (n - 2) + 1 in f 22";
    let stream = "fun from with n = n @ from (n + 1) in
                  fun find with l = if !l = 50000 then !l else find (#l) in find (from 0)";
    bench_modes(criterion, "loop/calls", calls, &MODES);
    bench_modes(criterion, "loop/stream", stream, &MODES);
}

/// A minor collection should cost the same whatever is old; a major one is linear in it.
fn collector(criterion: &mut Criterion) {
    const YOUNG_DEPTH: u32 = 14;
    let collect = |heap: &mut Heap<Pair>, scope, root| {
        let mut collection = heap.collect(scope, NoBypass);
        collection.keep(Link(Some(root)));
        collection.finish();
        heap.sweep();
    };
    let mut group = criterion.benchmark_group("collector");
    for depth in [10, 20] {
        let mut heap = Heap::default();
        let root = tree(&mut heap, depth).0.unwrap();
        collect(&mut heap, Scope::Major, root);
        group.throughput(Throughput::Elements(1 << YOUNG_DEPTH));
        group.bench_function(format!("allocate and minor/2^{depth} old"), |bencher| {
            bencher.iter(|| {
                tree(&mut heap, YOUNG_DEPTH);
                collect(&mut heap, Scope::Minor, root);
            });
        });
        group.throughput(Throughput::Elements(1 << depth));
        group.bench_function(format!("major/2^{depth} old"), |bencher| {
            // A heap of its own, with no slots left over from the young trees.
            let mut heap = Heap::default();
            let root = tree(&mut heap, depth).0.unwrap();
            bencher.iter(|| collect(&mut heap, Scope::Major, root));
        });
    }
}

fn tree(heap: &mut Heap<Pair>, depth: u32) -> Link {
    Link((depth > 0).then(|| {
        let links = [tree(heap, depth - 1), tree(heap, depth - 1)];
        heap.allocate(Pair { links, mark: Mark::YOUNG }).pointer()
    }))
}

#[derive(Clone, Copy, Default)]
struct Link(Option<Key>);

impl Edge for Link {
    fn key(self) -> Option<Key> {
        self.0
    }
    fn pointer(self) -> Key {
        self.0.expect("made from a key")
    }
    fn row(self) -> Option<(Key, usize)> {
        None
    }
    fn to_row(_: Key, _: usize) -> Self {
        unreachable!("these trees have no rows")
    }
}

impl From<Key> for Link {
    fn from(key: Key) -> Self {
        Self(Some(key))
    }
}

#[derive(Clone, Copy, Default)]
struct Pair {
    links: [Link; 2],
    mark: Mark,
}

impl Node for Pair {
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
        false
    }
}

struct NoBypass;

impl Tracer<Pair> for NoBypass {
    fn bypass(&mut self, _: &mut Slots<Pair>, _: &skink_gc::Rows<Link>, _: Key) -> Option<Link> {
        None
    }
    fn reached(&mut self, _: Key, _: &Pair) {}
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    compiler(&mut criterion);
    reduction_loop(&mut criterion);
    collector(&mut criterion);
    criterion.final_summary();
}
