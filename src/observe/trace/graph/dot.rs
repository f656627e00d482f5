//! A trace for Graphviz: one graph for the heap before each event, and one for after the last.

use std::fmt::Write;

use super::Slide;
use super::picture::{Field, Picture, Shape};

pub(crate) fn dot(slides: &[Slide]) -> String {
    let mut text = String::new();
    for (index, slide) in slides.iter().enumerate() {
        let label = format!("{}: {}", slide.event.title(), slide.event.headline());
        digraph(index, &label, &slide.before, &mut text);
    }
    match slides.last() {
        Some(last) => digraph(slides.len(), "Afterwards", &last.after, &mut text),
        None => digraph(0, "No steps", &Picture::default(), &mut text),
    }
    text
}

fn digraph(index: usize, label: &str, picture: &Picture, text: &mut String) {
    _ = writeln!(text, "digraph picture{index} {{");
    _ = writeln!(text, r#"  graph [label="{}", labelloc=t, ordering=out];"#, quoted(label, ""));
    *text += "  node [shape=Mrecord, fontname=monospace, height=0.3];\n";
    for cell in &picture.cells {
        let (number, (fill, outline)) = (cell.number, cell.role.colours());
        let name = cell.name.as_ref().map_or(String::new(), |name| format!(" {name}"));
        let mut record = in_record(&match cell.shape {
            Shape::Machine => format!("#{number}{name}: {}", cell.tag),
            Shape::Value | Shape::Thunk => format!("{}:", name.trim()),
        });
        let mut edges = String::new();
        for (port, field) in cell.fields.iter().enumerate() {
            match field {
                Field::Text(field) => record += &format!("|{}", in_record(field)),
                Field::Divider => {}
                Field::Pointer(to) => {
                    record += &format!("|<f{port}>");
                    let to = picture.cells[*to].number;
                    _ = writeln!(edges, r#"  n{number}:f{port}:s -> n{to} [color="{outline}"];"#);
                }
            }
        }
        let style = if cell.role.is_dead() { "filled,dashed" } else { "filled" };
        let mut look = format!(r#"style="{style}", fillcolor="{fill}", color="{outline}""#);
        if cell.shape == Shape::Value {
            look += ", shape=record";
        }
        if let Some(distance) = cell.distance {
            let label = if distance == 0 { "root".into() } else { distance.to_string() };
            _ = write!(look, r#", xlabel="{label}""#);
        }
        _ = write!(text, "  n{number} [label=\"{record}\", {look}];\n{edges}");
    }
    *text += "}\n";
}

fn in_record(text: &str) -> String {
    quoted(text, "{}|<>")
}

fn quoted(text: &str, also_special: &str) -> String {
    let escaped = |character| {
        let is_special = matches!(character, '"' | '\\') || also_special.contains(character);
        is_special.then_some('\\').into_iter().chain([character])
    };
    text.chars().flat_map(escaped).collect()
}
