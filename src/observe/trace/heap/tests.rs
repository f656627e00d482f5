use hashbrown::HashMap;

use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::observe::trace::graph::picture::{Cell, Field, Picture, Role, Shape};
use crate::observe::trace::graph::{Slide, page};
use crate::observe::trace::{Journal, Request, View, trace};
use crate::syntax::Strategy::{self, Lazy, Strict};
use crate::syntax::{Language, Source};

const FIBS: &str =
    "fun zip with a, b = (!a + !b) @ zip (#a) (#b) in fix (lambda fibs. 0 @ 1 @ zip fibs (#fibs))";

fn slides(strategy: Strategy, text: &str) -> Vec<Slide> {
    let (arenas, source) = (Arenas::default(), Source::new("test", text).unwrap());
    let program = Checked::new(&arenas, &source, Language::Lp, false).unwrap();
    let (mut slides, out) = (Vec::new(), &mut |_: &str| Ok(()));
    let options = Options { strategy, ..Options::default() };
    let request = Request { view: View::Heap, ..Request::default() };
    trace(&program, &options, request, &mut Journal::of_text(out), Some(&mut slides)).unwrap();
    slides
}

/// Each node as `name: (a thunk)` or `name: [a value]`, with `>name` for an arrow.
fn described(picture: &Picture) -> Vec<String> {
    let name = |cell: &Cell| cell.name.clone().unwrap();
    let field = |field: &Field| match field {
        Field::Text(text) => text.clone(),
        Field::Pointer(to) => format!(">{}", name(&picture.cells[*to])),
        Field::Divider => "|".into(),
    };
    let node = |cell: &Cell| {
        let [open, close] = if cell.shape == Shape::Thunk { ['(', ')'] } else { ['[', ']'] };
        format!("{}: {open}{}{close}", name(cell), String::from_iter(cell.fields.iter().map(field)))
    };
    picture.cells.iter().map(node).collect()
}

#[test]
fn a_shared_thunk_is_overwritten_with_its_value() {
    let Slide { before, after, .. } = &slides(Lazy, "(lambda v. v + v) (2 * 3)")[1];
    assert_eq!(described(before), ["result: (>v + >v)", "v: (2 * 3)"]);
    assert_eq!(described(after), ["result: (>v + >v)", "v: [6]"]);
    let [was, is] = [before, after].map(|it| &it.cells[1]);
    assert_eq!((was.role, is.role, was.number), (Role::Redex, Role::Written, is.number));
    assert!(was.is_shared && before.cells[0].role == Role::Waiting);
}

#[test]
fn pairs_are_shared_only_if_they_were_built_once() {
    for strategy in [Strict, Lazy] {
        let last = |text| described(&slides(strategy, text).pop().unwrap().after);
        assert_eq!(last("let x = 1 @ Nil in x @ x"), ["result: [>x|>x]", "x: [1|Nil]"]);
        assert_eq!(last("fun leaf with u = 1 @ Nil in leaf 0 @ leaf 0").len(), 3);
    }
}

#[test]
fn a_cyclic_list_is_a_value() {
    let [Slide { after, .. }] = &slides(Lazy, "fix (lambda ones. 1 @ 2 @ ones)")[..] else {
        panic!("it takes one step");
    };
    assert_eq!(described(after), ["result: [>ones]", "ones: [1|>t]", "t: [2|>ones]"]);
}

#[test]
fn a_large_heap_is_drawn_in_part() {
    let picture = slides(Strict, &format!("{}Nil", "1 @ ".repeat(100))).pop().unwrap().after;
    assert_eq!((picture.cells.len(), picture.hidden), (40, 60));
}

#[test]
fn on_the_page_a_node_keeps_its_place_and_covers_no_other() {
    let sum =
        "fun from with n = n @ from (n + 1) in fun sum with l = !l + sum (#l) in sum (from 0)";
    let node = r#"data-node="([0-9]+)"[^>]*translate\(([0-9]+) ([0-9]+)\)"><rect width="([0-9]+)""#;
    let node = regex::Regex::new(node).unwrap();
    for text in [FIBS, sum] {
        let page = page(&slides(Lazy, text), &Source::new("test", text).unwrap(), "lazy", "");
        let mut places = HashMap::new();
        for drawing in page.split("<svg").skip(1) {
            let numbers = |found: regex::Captures| found.extract().1.map(|it| it.parse().unwrap());
            let boxes: Vec<[i32; 4]> = node.captures_iter(drawing).map(numbers).collect();
            for (index, &[number, left, top, width]) in boxes.iter().enumerate() {
                let (middle, row) = *places.entry(number).or_insert((left + width / 2, top));
                assert!(row == top && middle.abs_diff(left + width / 2) <= 1, "{number} has moved");
                let is_apart =
                    |it: &[i32; 4]| it[2] != top || it[1] + it[3] < left || left + width < it[1];
                assert!(boxes[..index].iter().all(is_apart), "{number} covers another");
            }
        }
        assert!(places.len() > 40);
    }
}
