use proptest::prelude::*;

use super::layout::Layout;
use super::picture::{Cell, Field, Picture, Role};
use super::{Event, Slide};
use crate::api::{Checked, Options};
use crate::compile::{Arenas, Basis};
use crate::observe::trace::{Journal, Request, View, trace};
use crate::properties::config;
use crate::syntax::Strategy as Evaluation;
use crate::syntax::{Language, Source};

const FACTORIAL: &str = "fun fact with n = if n then n * fact (n - 1) else 1 in fact 3";
const LISTS: &str =
    "fun last with l = if isnil #l then !l else last #l in last (1 @ (1 + 1) @ Nil)";

/// The slides of a whole run, and the reductions that the same run takes untraced.
fn slides(text: &str, options: &Options) -> (Vec<Slide>, u64) {
    let (arenas, source) = (Arenas::default(), Source::new("test", text).unwrap());
    let program = Checked::new(&arenas, &source, Language::Lp, false).unwrap();
    let (mut slides, out) = (Vec::new(), &mut |_: &str| Ok(()));
    let request = Request { view: View::Graph, steps: Some(400), ..Request::default() };
    trace(&program, options, request, &mut Journal::of_text(out), Some(&mut slides)).unwrap();
    let mut runtime = options.runtime(&arenas, Language::Lp, None);
    runtime.machine.program.shows_every_step = true;
    (slides, program.run_in(&mut runtime, options, &mut (), out).statistics.reductions)
}

fn lazy() -> Options {
    Options { strategy: Evaluation::Lazy, ..Options::default() }
}

fn numbers(picture: &Picture, role: Role) -> Vec<u32> {
    let cells = picture.cells.iter().filter(|cell| cell.role == role);
    let mut numbers: Vec<_> = cells.map(|cell| cell.number).collect();
    numbers.sort_unstable();
    numbers
}

#[test]
fn every_reduction_is_a_step_that_changes_the_node_it_names() {
    for strategy in [Evaluation::Strict, Evaluation::Lazy, Evaluation::Name] {
        for basis in Basis::ALL {
            let (slides, reductions) = slides(FACTORIAL, &Options { strategy, basis, ..lazy() });
            let mut steps = 0;
            for Slide { event, before, after } in &slides {
                let Event::Reduction(reduction) = event else { continue };
                assert_eq!(reduction.step, steps);
                assert!(reduction.spine.contains(&reduction.overwritten));
                assert!(reduction.before.starts_with(&reduction.head));
                assert_ne!(Some(&reduction.before), reduction.after.as_ref());
                assert_eq!(numbers(before, Role::Redex), [reduction.overwritten]);
                assert_eq!(numbers(after, Role::Written), [reduction.overwritten]);
                steps += 1;
            }
            assert_eq!(steps, reductions.min(400), "{strategy:?} {basis:?}");
        }
    }
}

#[test]
fn a_collection_frees_the_garbage_and_no_number_comes_back() {
    for (text, gc_stress) in [(FACTORIAL, false), (LISTS, false), (LISTS, true)] {
        let mut gone = Vec::new();
        for Slide { event, before, after } in slides(text, &Options { gc_stress, ..lazy() }).0 {
            if let Event::Collection { freed, .. } = event {
                // A collection that the machine begins has no picture from before it.
                if !gc_stress {
                    assert_eq!(numbers(&before, Role::Freed), freed);
                }
                assert!(numbers(&before, Role::Garbage).is_empty());
                gone.extend(freed);
            }
            assert!(after.cells.iter().all(|cell| !gone.contains(&cell.number)));
        }
        assert!(!gone.is_empty());
    }
}

#[test]
fn marking_spreads_from_the_roots_and_new_nodes_take_the_freed_slots() {
    let (mut gone, mut reused) = (Vec::new(), 0);
    for Slide { event, before, after } in slides(FACTORIAL, &lazy()).0 {
        for &(new, old) in &after.slots.reuses {
            assert!(numbers(&after, Role::New).contains(&new) && gone.contains(&old));
            reused += 1;
        }
        let Event::Collection { freed, live } = event else { continue };
        assert_eq!(numbers(&before, Role::Root).len() + numbers(&before, Role::Marked).len(), live);
        let distance_of =
            |number| before.cells.iter().find(|it| it.number == number).and_then(|it| it.distance);
        for (index, cell) in after.cells.iter().enumerate() {
            let parents = after.cells.iter().filter(|it| it.targets().any(|to| to == index));
            let nearest = parents.filter_map(|it| distance_of(it.number)).min();
            let distance = distance_of(cell.number).unwrap();
            assert!(distance == 0 || nearest == Some(distance - 1));
        }
        gone.extend(freed);
    }
    assert!(reused > 5);
}

#[test]
fn sharing_and_the_cycle_of_a_fix_are_marked() {
    let (shared, _) = slides("(lambda v. v + v) (2 * 3)", &lazy());
    let count = |picture: &Picture| picture.cells.iter().filter(|cell| cell.is_shared).count();
    assert_eq!((count(&shared[0].before), count(&shared[0].after)), (0, 1));

    let (tied, _) = slides("fix (lambda ones. 1 @ ones)", &Options { take: Some(3), ..lazy() });
    let picture = &tied[0].after;
    let layout = Layout::of(picture, &vec![50.0; picture.cells.len()]);
    assert!(layout.edges.iter().any(|edge| edge.is_back && edge.from == edge.to));
}

#[test]
fn a_large_heap_is_drawn_in_part() {
    let (slides, _) = slides(&format!("!({}Nil)", "1 @ ".repeat(15_000)), &lazy());
    let picture = &slides[0].before;
    assert!(picture.cells.len() <= 60 && picture.hidden > 29_000);
}

/// Any graph at all, with cycles, self-loops and parallel edges.
fn any_picture() -> impl Strategy<Value = Picture> {
    (1..60_usize).prop_flat_map(|count| {
        let field = prop::option::of(0..count)
            .prop_map(|target| target.map_or(Field::Text("x".into()), Field::Pointer));
        let parts = (prop::collection::vec(field, 0..=2), prop::bool::weighted(0.1));
        let cell = parts.prop_map(|(fields, is_named)| {
            let (name, tag, role) = (is_named.then(|| "f".into()), "@".into(), Role::Plain);
            Cell { number: 1, name, tag, fields, role, ..Cell::default() }
        });
        prop::collection::vec(cell, count).prop_map(|cells| Picture { cells, ..Picture::default() })
    })
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn cells_never_overlap_and_only_cycles_point_up(picture in any_picture()) {
        const WIDTH: f64 = 60.0;
        let Layout { centres, edges, size } = Layout::of(&picture, &vec![WIDTH; picture.cells.len()]);
        for (index, centre) in centres.iter().enumerate() {
            prop_assert!(centre.x >= WIDTH / 2.0 && centre.x <= size.x - WIDTH / 2.0);
            let is_apart = |other: &layout::core::geometry::Point| {
                other.y != centre.y || (other.x - centre.x).abs() > WIDTH
            };
            prop_assert!(centres[..index].iter().all(is_apart));
        }
        for edge in edges {
            prop_assert_eq!(centres[edge.to].y <= centres[edge.from].y, edge.is_back);
        }
    }
}
