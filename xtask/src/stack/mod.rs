//! A bound on the stack of an image that is never run: the frames along its deepest chain of calls.
//!
//! A chain goes round each circle of calls once: it enters a function through a pointer, or by
//! recursion, only once. Interrupts and the firmware's drivers come on top.

mod ir;
mod thumb;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use anyhow::{Context, Result, ensure};
use rustc_demangle::demangle;

struct Function {
    name: String,
    frame: u64,
    direct: BTreeSet<u64>,
    /// Calls through pointers, and those that close a circle.
    once: BTreeSet<u64>,
}

/// Who calls whom, by address.
pub struct Calls {
    functions: BTreeMap<u64, Function>,
    start: u64,
    /// The names of those that reach themselves by direct calls.
    pub recursive: BTreeSet<String>,
}

/// Each function of a chain with its frame, the deepest first.
#[derive(Clone, Default)]
pub struct Chain<'a>(Vec<(&'a str, u64)>);

impl Chain<'_> {
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|(_, frame)| frame).sum()
    }
}

impl fmt::Display for Chain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().rev().try_for_each(|(name, frame)| writeln!(f, "{frame:>8}  {name}"))
    }
}

impl Calls {
    pub fn read(image: &[u8], ir: &str) -> Result<Self> {
        let (code, callees) = (thumb::functions(image)?, ir::callees(ir)?);
        let addresses: BTreeMap<&str, u64> = code
            .iter()
            .flat_map(|(at, function)| function.names.iter().map(|name| (name.as_str(), *at)))
            .collect();
        // The compiler moves repeated instructions into functions that the IR does not have.
        let is_outlined = |function: &thumb::Function| function.names[0].starts_with("OUTLINED_");
        let mut functions = BTreeMap::new();
        for (&at, function) in &code {
            let name = format!("{:#}", demangle(&function.names[0]));
            let (mut calls_pointer, mut outlined_frame) = (function.calls_pointer, 0);
            for to in &function.calls {
                let callee = code.get(to).with_context(|| format!("{name} calls into {to:#x}"))?;
                if is_outlined(callee) && callee.calls_pointer {
                    (calls_pointer, outlined_frame) = (true, callee.frame.max(outlined_frame));
                }
            }
            let callees = function.names.iter().find_map(|name| callees.get(name.as_str()));
            ensure!(
                !calls_pointer || callees.is_some() || is_outlined(function),
                "{name} calls through a register, and the IR does not say what"
            );
            // What has no address is one of LLVM's intrinsics, or the linker has dropped it.
            let locate = |names: &BTreeSet<&str>| -> BTreeSet<u64> {
                names.iter().filter_map(|name| addresses.get(name)).copied().collect()
            };
            let (direct, once) =
                callees.map(|it| (locate(&it.direct), locate(&it.by_pointer))).unwrap_or_default();
            let (frame, direct) = (function.frame + outlined_frame, &function.calls | &direct);
            functions.insert(at, Function { name, frame, direct, once });
        }
        Ok(Self::new(functions, *addresses.get("_start").context("there is no `_start`")?))
    }

    fn new(functions: BTreeMap<u64, Function>, start: u64) -> Self {
        let all: Vec<u64> = functions.keys().copied().collect();
        let mut calls = Self { functions, start, recursive: BTreeSet::new() };
        let mut seen = BTreeSet::new();
        for at in [start].into_iter().chain(all) {
            calls.open_circles(&[at], &mut seen);
        }
        calls
    }

    /// Searches on from the end of `path` for direct calls that lead back into it.
    fn open_circles(&mut self, path: &[u64], seen: &mut BTreeSet<u64>) {
        let Some(at) = path.last().filter(|&&at| seen.insert(at)) else { return };
        for to in self.functions[at].direct.clone() {
            if path.contains(&to) {
                self.recursive.insert(self.functions[&to].name.clone());
                self.functions.entry(*at).and_modify(|it| it.once.extend(it.direct.take(&to)));
            } else {
                self.open_circles(&[path, &[to]].concat(), seen);
            }
        }
    }

    /// The deepest chain from `_start` whose first call is to a function that `is_first` accepts.
    pub fn deepest(&self, is_first: impl Fn(&str) -> bool) -> Chain<'_> {
        let functions = &self.functions;
        let reach = functions.keys().map(|&at| (at, self.reach(at))).collect();
        let mut search = Search { functions, reach, known: BTreeMap::new() };
        search.below(&functions[&self.start], &BTreeSet::new(), &|at| is_first(&functions[at].name))
    }

    /// All that a function calls, and that those call.
    fn reach(&self, from: u64) -> BTreeSet<u64> {
        let (mut reached, mut waiting) = (BTreeSet::new(), vec![from]);
        while let Some(at) = waiting.pop() {
            let Function { direct, once, .. } = &self.functions[&at];
            waiting.extend(direct.union(once).filter(|&&to| reached.insert(to)));
        }
        reached
    }
}

struct Search<'a> {
    functions: &'a BTreeMap<u64, Function>,
    reach: BTreeMap<u64, BTreeSet<u64>>,
    known: BTreeMap<(u64, BTreeSet<u64>), Chain<'a>>,
}

impl<'a> Search<'a> {
    /// `entered` are the functions that the chain above has entered by a call of [`Function::once`].
    fn below(
        &mut self,
        function: &'a Function,
        entered: &BTreeSet<u64>,
        is_wanted: &dyn Fn(&u64) -> bool,
    ) -> Chain<'a> {
        let direct = function.direct.iter().map(|&to| (to, entered.clone()));
        let once = function.once.difference(entered);
        let mut chain = direct
            .chain(once.map(|&to| (to, entered | &[to].into())))
            .filter(|(to, _)| is_wanted(to))
            .map(|(to, entered)| self.from(to, &entered))
            .max_by_key(Chain::bytes)
            .unwrap_or_default();
        chain.0.push((&function.name, function.frame));
        chain
    }

    fn from(&mut self, at: u64, entered: &BTreeSet<u64>) -> Chain<'a> {
        let key = (at, entered & &self.reach[&at]);
        if !self.known.contains_key(&key) {
            let chain = self.below(&self.functions[&at], &key.1, &|_| true);
            self.known.insert(key.clone(), chain);
        }
        self.known[&key].clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each function's frame, direct calls and calls through pointers. The first is `_start`.
    fn calls(functions: &[(u64, &[u64], &[u64])]) -> Calls {
        let functions = (0..).zip(functions).map(|(at, &(frame, direct, once))| {
            let [direct, once] = [direct, once].map(|it| it.iter().copied().collect());
            (at, Function { name: at.to_string(), frame, direct, once })
        });
        Calls::new(functions.collect(), 0)
    }

    #[test]
    fn a_helper_counts_again_under_each_callback_that_may_call_it() {
        let calls =
            calls(&[(1, &[1], &[]), (10, &[], &[2, 3]), (100, &[1], &[]), (1000, &[1], &[])]);
        assert_eq!(calls.deepest(|_| true).bytes(), 1131);
        assert!(calls.recursive.is_empty());
    }

    #[test]
    fn recursion_counts_twice_and_is_named() {
        let calls =
            calls(&[(1, &[1], &[]), (10, &[2], &[]), (100, &[1, 3], &[]), (1000, &[], &[])]);
        assert_eq!(calls.deepest(|_| true).bytes(), 1221);
        assert_eq!(calls.recursive, ["1".into()].into());
    }
}
