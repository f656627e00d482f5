use hashbrown::HashMap;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::read;
use crate::diagnostic::{Level, render};
use crate::syntax::Language::{self, Lat, Lp, Ombra, Robin, Ulc};
use crate::syntax::{Source, Store, alpha_equivalent, is_incomplete, parse, print, substitute};
use crate::types;

/// The forms of a language, with `_` for a subterm `$` for a name and `§` for the sign `$`.
fn forms(language: Language) -> Vec<&'static str> {
    let own = match language {
        Language::Lam | Language::Blc => "\\$. _;\\$ y. _",
        Lat => {
            "nil;|$. _;Y _;if _ then _ else _;(_._);< _;> _;(_ : a -> @);let rec !$ = _ and g = _ in _"
        }
        Robin => "nil;|$. _;Y _;if _ then _ else _ end;(_._);< _;> _",
        Lp => {
            "Nil;1;-2;λ$. _;fix _;if _ then _ else _;_ @ _;!_;#_;isnil _;_ * _;_ - _;_ < _;_ && _;\
             λ!$. _;let !$ = _ in _;fun $ with !y, v = _ and and with y = _ in _"
        }
        Language::Lamp => {
            "Nil;();-2;λ$. _;fix $ is _;if _ then _ else _;_ :: _;(_, _);_.1;§2 _;_ * _;_ - _;_ < _;\
             match _ with end;match _ with Nil -> _ | $ :: y -> _ end;match _ with §2 y -> _ | §1 $ -> _ end;\
             fun rec $ with y = _ and g with y = _ in _"
        }
        Ombra => "true;λ$. _;If (_, _, _)",
        Ulc => "nil;-2;true;λ$. _;fix _;if _ _ _;cons _ _;head _;isnil _;~_;_ * _;_ - _;_ = _",
    };
    own.split(';').chain(["$", "_ _", "_ _", "let $ = _ in _"]).collect()
}

/// A program with every subterm in parentheses. Few names make for much shadowing.
fn program(language: Language) -> impl Strategy<Value = String> {
    let name = || select(vec!["v", "y", "y0"]).prop_map(String::from);
    name().prop_recursive(6, 64, 2, move |inner| {
        (select(forms(language)), name(), vec(inner, 3)).prop_map(|(form, name, parts)| {
            let fill = |text: String, part| text.replacen('_', &format!("({part})"), 1);
            parts.iter().fold(form.replace('$', &name).replace('§', "$"), fill)
        })
    })
}

fn any_program() -> impl Strategy<Value = (Language, String)> {
    let of = |language| program(language).prop_map(move |text| (language, text));
    prop_oneof![of(Lat), of(Robin), of(Lp), of(Lp), of(Ombra), of(Ulc), of(Ulc)]
}

/// The text without each of its pairs of parentheses in turn.
fn with_a_pair_dropped(text: &str) -> Vec<String> {
    let (mut open, mut variants) = (Vec::new(), Vec::new());
    for (end, character) in text.char_indices() {
        if character == '(' {
            open.push(end);
        } else if character == ')' {
            let start = open.pop().unwrap();
            variants.push(format!(
                "{} {} {}",
                &text[..start],
                &text[start + 1..end],
                &text[end + 1..]
            ));
        }
    }
    variants
}

fn token_soup() -> impl Strategy<Value = Vec<u8>> {
    let tokens = "let rec in fun with if If then else end lambda λ | Y fix nil Nil cons isnil true \
                  and import \"a\" ; -- 0 \\ x y 1 - ( ( ) ) [ ] . , : -> @ ! < = + && Int List FUN // \n \t \r \x1b é 漢 \u{301}";
    vec(select(tokens.split(' ').collect::<Vec<_>>()), 0..12).prop_map(|soup| soup.join(" ").into())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn printed_terms_read_back_and_need_all_their_parentheses((language, text) in any_program()) {
        let store = Store::default();
        let term = read(&store, language, &text);
        let printed = print(&store, term, language);
        prop_assert!(alpha_equivalent(term, read(&store, language, &printed)), "{printed}");
        for variant in with_a_pair_dropped(&printed) {
            let same = parse(&store, &variant, language).is_ok_and(|other| alpha_equivalent(term, other));
            prop_assert!(!same, "{printed} can be {variant}");
        }
    }

    #[test]
    fn printed_pure_terms_read_back(text in program(Language::Lam)) {
        let store = Store::default();
        let term = read(&store, Language::Lam, &text);
        let printed = print(&store, term, Language::Lam);
        prop_assert!(alpha_equivalent(term, read(&store, Language::Lam, &printed)), "{printed}");
    }

    /// Going by way of names that no binder has cannot capture, so the two must agree.
    #[test]
    fn substitution_never_captures(text in program(Ulc), value in program(Ulc)) {
        let store = Store::default();
        let replace = |term, key, value| substitute(&store, term, &HashMap::from([(store.name(key), value)]));
        let apart = read(&store, Ulc, &text.replace('v', "a").replace('y', "b"));
        let free = [("a", value.as_str()), ("b", "y"), ("b0", "y0")];
        let free = free.map(|(key, value)| (store.name(key), read(&store, Ulc, value)));
        let direct = replace(read(&store, Ulc, &text), "v", read(&store, Ulc, &value));
        prop_assert!(alpha_equivalent(direct, substitute(&store, apart, &HashMap::from(free))));
    }

    /// A reduction may make a type more general, but never loses it.
    #[test]
    fn a_typed_let_stays_typed_when_it_is_inlined(value in program(Lat), body in program(Lat)) {
        let store = Store::default();
        let check = |text: String| types::check(&store, read(&store, Lat, &format!("|v. |y. |y0. {text}")), Lat);
        let bindings = HashMap::from([(store.name("v"), read(&store, Lat, &value))]);
        let inlined = print(&store, substitute(&store, read(&store, Lat, &body), &bindings), Lat);
        let (value, body) = (print(&store, read(&store, Lat, &value), Lat), print(&store, read(&store, Lat, &body), Lat));
        if !value.contains(':') && check(format!("let v = {value} in {body}")).is_ok() {
            prop_assert_eq!(check(inlined), Ok(()));
        }
    }

    #[test]
    fn any_bytes_give_a_type_or_an_inert_message(
        language in select(Language::ALL.to_vec()),
        bytes in prop_oneof![token_soup(), vec(any::<u8>(), 0..12), any_program().prop_map(|(_, text)| text.into())],
    ) {
        let Ok(source) = Source::read("soup", &bytes, language) else { return Ok(()) };
        let store = Store::default();
        let parsed = source.parse(&store, language);
        prop_assert!(parsed.is_err() || !is_incomplete(&source.text, language));
        if let Err(error) = parsed.and_then(|term| types::infer(&store, term, language)) {
            let message = render(&error, Some(&source), Level::Error, false);
            prop_assert!(message.starts_with("error: "));
            prop_assert!(!message.contains(|c: char| c.is_control() && c != '\n'), "{message:?}");
        }
    }
}
