//! Each folder of the core, the solvers and of the observables uses only those below it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// From the bottom up. Modules with a space between them share a layer.
const CORE: &[&str] = &[
    "error limits",
    "interrupt",
    "numbers",
    "problem",
    "particle",
    "space",
    "time",
    "evolution",
];
const SOLVERS: &[&str] = &["mesher refinement", "run spectrum staged steady verify"];
const OBSERVABLES: &[&str] = &[
    "catalogue",
    "source",
    "radiation",
    "solve",
    "flux",
    "burst self_force",
    "accelerated geodesic",
];

/// The names along a path, from the root of its crate.
type Route = Vec<String>;
/// The text of each file, under the path of its module.
type Sources = BTreeMap<Route, String>;

fn sources(folder: &str) -> Sources {
    fn read(folder: &Path, module: &[String], all: &mut Sources) {
        for entry in folder.read_dir().unwrap() {
            let path = entry.unwrap().path();
            let mut module = module.to_vec();
            let name = path.file_stem().unwrap().to_str().unwrap();
            module.extend((!["lib", "mod"].contains(&name)).then(|| name.to_owned()));
            if path.is_dir() {
                read(&path, &module, all);
            } else if path.extension().is_some_and(|end| end == "rs") {
                all.insert(module, std::fs::read_to_string(path).unwrap());
            }
        }
    }
    let mut all = Sources::new();
    read(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join(folder),
        &[],
        &mut all,
    );
    all
}

/// A path in the source, and the name that a `use` of it would bind.
struct Mention {
    route: Route,
    name: String,
}

/// Follows `a::b::{c, d as e}` on from `route`.
fn follow(tokens: &[TokenTree], mut route: Route, found: &mut Vec<Mention>) {
    let is = |token: &TokenTree, text: &str| token.to_string() == text;
    match tokens {
        [TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            let inner: Vec<_> = group.stream().into_iter().collect();
            for branch in inner
                .split(|token| is(token, ","))
                .filter(|branch| !branch.is_empty())
            {
                follow(branch, route.clone(), found);
            }
        }
        [first, rest @ ..] => {
            match first.to_string().as_str() {
                "crate" => route.clear(),
                "super" => drop(route.pop()),
                "self" => {}
                name => route.push(name.into()),
            }
            let name = match rest {
                [a, b, rest @ ..] if is(a, ":") && is(b, ":") => return follow(rest, route, found),
                [word, name, ..] if is(word, "as") => name.to_string(),
                _ => route.last().cloned().unwrap_or_default(),
            };
            found.push(Mention { route, name });
        }
        [] => {}
    }
}

/// Every path that starts from `crate`, `super` or `self`, in code and in macros alike. At the root,
/// a `use` may also start from a bare name.
fn mentions(code: TokenStream, module: &[String], found: &mut Vec<Mention>) {
    let tokens: Vec<_> = code.into_iter().collect();
    let word = |index: Option<usize>| match index.and_then(|index| tokens.get(index)) {
        None | Some(TokenTree::Group(_)) => String::new(),
        Some(token) => token.to_string(),
    };
    for (index, token) in tokens.iter().enumerate() {
        let [second_last, last] = [2, 1].map(|back| word(index.checked_sub(back)));
        if let TokenTree::Group(group) = token {
            let inline = (second_last == "mod").then_some(last);
            let module: Route = module.iter().cloned().chain(inline).collect();
            mentions(group.stream(), &module, found);
            continue;
        }
        let is_anchor = ["crate", "super", "self"].contains(&word(Some(index)).as_str());
        let is_start = (second_last != ":" || last != ":") && word(Some(index + 1)) == ":";
        if (is_anchor && is_start) || (last == "use" && (is_anchor || module.is_empty())) {
            follow(&tokens[index..], module.to_vec(), found);
        }
    }
}

/// What each file but the root refers to, with the root's re-exports traced to their origins.
fn imports(sources: &Sources) -> Vec<(&Route, Route)> {
    let of = |module: &Route| {
        let mut found = Vec::new();
        mentions(sources[module].parse().unwrap(), module, &mut found);
        found
    };
    let exports = of(&Route::new());
    let origin = |Mention { route, .. }| {
        let is_re_export = |top: &&String| *top != "*" && !sources.contains_key(&route[..1]);
        let Some(top) = route.first().filter(is_re_export) else {
            return route;
        };
        if let Some(export) = exports.iter().find(|export| export.name == *top) {
            return export.route.clone();
        }
        // `#[macro_export]` puts a macro at the root.
        let definition = format!("macro_rules! {top} ");
        let definer = sources.iter().find(|(_, text)| text.contains(&definition));
        definer.map_or(route, |(module, _)| module.clone())
    };
    let modules = sources.keys().filter(|module| !module.is_empty());
    modules
        .flat_map(|module| {
            of(module)
                .into_iter()
                .map(origin)
                .map(move |route| (module, route))
        })
        .collect()
}

/// Whatever is in no layer, such as a module of re-exports, counts as above them all.
fn wrong_ways(sources: &Sources, layers: &[&str]) -> Vec<String> {
    let layer = |route: &Route| {
        let top = route.first()?;
        layers
            .iter()
            .position(|layer| layer.split(' ').any(|name| name == top))
    };
    for module in sources.keys().filter(|module| !module.is_empty()) {
        assert!(layer(module).is_some(), "{module:?} is in no layer");
    }
    imports(sources)
        .into_iter()
        .filter(|(module, route)| layer(route).is_none() || layer(route) > layer(module))
        .map(|(module, route)| format!("{} uses {}", module.join("::"), route.join("::")))
        .collect()
}

/// The files that are in a circle of imports, or use one that is.
fn circles(sources: &Sources) -> BTreeSet<String> {
    let file = |route: &Route| {
        sources
            .keys()
            .rfind(|module| route.starts_with(module))
            .unwrap()
    };
    let edges = imports(sources)
        .into_iter()
        .map(|(from, to)| (from, file(&to)));
    let mut edges: Vec<_> = edges.filter(|(from, to)| from != to).collect();
    loop {
        let users: BTreeSet<_> = edges.iter().map(|(from, _)| *from).collect();
        if edges.iter().all(|(_, to)| users.contains(to)) {
            return users.iter().map(|module| module.join("::")).collect();
        }
        edges.retain(|(_, to)| users.contains(to));
    }
}

fn with_line(mut sources: Sources, module: &str, line: &str) -> Sources {
    let module: Route = module.split("::").map(String::from).collect();
    *sources.get_mut(&module).unwrap() += line;
    sources
}

#[test]
fn no_import_goes_the_wrong_way() {
    assert_eq!(wrong_ways(&sources("core/src"), CORE), [""; 0]);
    assert_eq!(wrong_ways(&sources("solvers/src"), SOLVERS), [""; 0]);
    let observables = sources("observables/src");
    assert_eq!(wrong_ways(&observables, OBSERVABLES), [""; 0]);
    assert_eq!(circles(&observables), BTreeSet::new());
}

#[test]
fn no_problem_is_named_below_the_commands() {
    for folder in ["core/src", "solvers/src", "observables/src"] {
        for (module, text) in sources(folder) {
            for problem in discotex::problems() {
                let name = format!("\"{}\"", problem.name());
                assert!(!text.contains(&name), "{module:?} names {name}");
            }
        }
    }
}

#[test]
fn a_wrong_import_is_found_however_it_is_written() {
    let mut bottom = sources("core/src");
    for (module, text) in &mut bottom {
        if module.len() > 1 {
            text.clear();
        }
    }
    for (line, used) in [
        ("use crate::time::drive;", "time::drive"),
        ("use crate::{limits, space::{self as s}};", "space"),
        ("use super::super::particle::jumps;", "particle::jumps"),
        ("mod tests { use super::super::super::time::*; }", "time::*"),
        ("fn f(x: crate::evolution::X) {}", "evolution::X"),
        ("fn f() { vec![crate::time::X::new()]; }", "time::X::new"),
        ("use crate::engine::Grid;", "engine::Grid"),
        ("use crate::*;", "*"),
        ("use crate as root;", ""),
    ] {
        let changed = with_line(bottom.clone(), "numbers::root", line);
        assert_eq!(
            wrong_ways(&changed, CORE),
            [format!("numbers::root uses {used}")],
            "{line}"
        );
    }
}

#[test]
fn a_wrong_import_is_found_through_a_re_export() {
    let line = "use crate::Fluxes;";
    let changed = with_line(sources("observables/src"), "radiation::flux", line);
    let found = wrong_ways(&changed, OBSERVABLES);
    assert_eq!(found, ["radiation::flux uses flux::Fluxes"]);
}

#[test]
fn a_circle_within_a_layer_is_found() {
    let line = "use super::spectrum::Spectrum;";
    let changed = with_line(sources("observables/src"), "radiation::flux", line);
    assert!(circles(&changed).contains("radiation::flux"));
}
