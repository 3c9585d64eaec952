//! What a call through a register can reach, read from the LLVM IR that became the image.
//!
//! The machine code does not tell: the optimiser hands a method down as a plain argument, far from
//! the table that it came from.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};

#[derive(Default)]
pub struct Callees<'a> {
    /// To save space, the compiler calls even these through a register if it calls them often.
    pub direct: BTreeSet<&'a str>,
    /// Where LLVM has listed a call's targets, those. Otherwise each function of the call's
    /// signature whose address is taken.
    pub by_pointer: BTreeSet<&'a str>,
}

/// For each function that makes a call, all that it may call.
pub fn callees(ir: &str) -> Result<BTreeMap<&str, Callees<'_>>> {
    let mut signatures = BTreeMap::new();
    let mut taken = BTreeSet::new();
    let mut lists = BTreeMap::new();
    let mut calls = Vec::new();
    let mut function = "";
    for line in ir.lines() {
        let unreadable = || format!("cannot read `{line}`");
        if line.starts_with("define ") {
            let call = Call::parse(line).with_context(unreadable)?;
            function = globals(call.callee).next().with_context(unreadable)?;
            signatures.insert(function, call.signature);
        } else if line.starts_with('!') {
            lists.extend(line.split_once(" = "));
        } else if is_call(line) {
            let call = Call::parse(line).with_context(unreadable)?;
            taken.extend(globals(call.rest));
            calls.push((function, call));
        } else if line.starts_with(['@', ' ']) {
            taken.extend(globals(line));
        }
    }

    let mut callees = BTreeMap::new();
    for (caller, Call { callee, signature, rest }) in calls {
        let Callees { direct, by_pointer } = callees.entry(caller).or_default();
        let list = rest.split_once("!callees ").and_then(|(_, rest)| rest.split(',').next());
        if callee.starts_with('@') {
            direct.extend(globals(callee));
        } else if let Some(list) = list {
            by_pointer.extend(globals(lists.get(list).context("a list of callees is missing")?));
        } else {
            by_pointer.extend(taken.iter().filter(|it| signatures.get(*it) == Some(&signature)));
        }
    }
    Ok(callees)
}

fn is_call(line: &str) -> bool {
    line.starts_with(' ') && line.contains(" call ") && !line.contains(" asm ")
}

/// The names that follow an `@`.
fn globals(text: &str) -> impl Iterator<Item = &str> {
    text.split('@').skip(1).filter_map(|rest| match rest.strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        None => rest.split(|c: char| !c.is_alphanumeric() && !"_.$-".contains(c)).next(),
    })
}

/// A call, or the head of a function.
struct Call<'a> {
    callee: &'a str,
    /// A word of the result's type and of each argument's. To tell too few apart is safe.
    signature: Vec<&'a str>,
    /// From the arguments on.
    rest: &'a str,
}

impl<'a> Call<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let line = line.split_once(" call ").map_or(line, |(_, call)| call);
        // The name of a struct's type starts with `%` too, but no bracket follows it.
        let (before, callee, rest) = line.match_indices(['@', '%']).find_map(|(at, _)| {
            let (callee, rest) = line[at..].split_once('(')?;
            (!callee.contains(' ')).then_some((&line[..at], callee, rest))
        })?;
        let arguments = split_outside_brackets(split_outside_brackets(rest, ')').next()?, ',');
        let signature = [before.split_whitespace().next_back()?]
            .into_iter()
            .chain(arguments.filter_map(|argument| argument.split_whitespace().next()))
            // Functions that differ only in this are merged.
            .map(|word| if word == "ptr" { "i32" } else { word })
            .collect();
        Some(Self { callee, signature, rest })
    }
}

fn split_outside_brackets(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    text.split(move |c| {
        let splits = depth == 0 && c == separator;
        depth += i32::from("([{<".contains(c)) - i32::from(")]}>".contains(c));
        splits
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_reaches_its_list_or_all_of_its_signature_whose_address_is_taken() {
        let ir = r#"
@table = constant <{ ptr, ptr }> <{ ptr @"in$table", ptr @other_signature }>, align 4
define internal range(i8 0, 2) i8 @"in$table"(ptr align 4 captures(address, read) %a, i16 %b) #0 {
define internal i8 @argument(ptr %a, i16 %b) {
define internal i8 @other_signature(ptr %a, i8 %b) {
define internal i8 @only_called(ptr %a, i16 %b) {
define void @unlisted(ptr %f) {
  %1 = call i8 @only_called(ptr @argument, i16 0)
  %2 = tail call noundef i8 %f(ptr getelementptr (i8, ptr @table, i32 4), i16 1) #1, !noalias !3
define void @listed(ptr %f) {
  %1 = call i8 %f(ptr null, i16 1) #1, !callees !7
!7 = !{ptr @argument}
"#;
        let callees = callees(ir).unwrap();
        assert_eq!(callees["listed"].by_pointer, ["argument"].into());
        assert_eq!(callees["unlisted"].by_pointer, ["argument", "in$table"].into());
        assert_eq!(callees["unlisted"].direct, ["only_called"].into());
    }
}
