//! What the names in a crate's MIR stand for. A name that could mean two things means neither.

use super::writes::Field;
use crate::compiler::code::{Call, Callee, Code, Definition, Items, Type, last_segment, without_generics};
use crate::compiler::own_name;
use crate::disk::lossy_text;
use crate::source::{Compilation, Declarations, Owner, Safety};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use typed_arena::Arena;

/// Those that are worth knowing as parameters.
const LIBRARY_TYPES: [&str; 11] = [
    "boxed::Box",
    "collections::BTreeMap",
    "collections::BTreeSet",
    "collections::HashMap",
    "collections::HashSet",
    "collections::VecDeque",
    "option::Option",
    "rc::Rc",
    "result::Result",
    "sync::Arc",
    "vec::Vec",
];

/// The compilations of a workspace, each read when it is first needed.
pub struct Crates<'a> {
    compilations: &'a [Compilation],
    strings: &'a Arena<String>,
    crates: Vec<OnceCell<Crate<'a>>>,
    asked_for: RefCell<BTreeSet<String>>,
    /// What each function may change, by where its definition lies in memory and by argument.
    pub(super) writes: RefCell<FxHashMap<(usize, usize), Vec<Field<'a>>>>,
}

pub struct Crate<'a> {
    pub declarations: &'a Declarations,
    compilation: &'a Compilation,
    text: &'a str,
    items: Items<'a>,
    /// By the last segment of their names.
    functions: HashMap<&'a str, Vec<usize>>,
    constants: HashMap<&'a str, Vec<usize>>,
    /// Positions in the compilation's bodies, by their offsets in the text.
    bodies: FxHashMap<usize, usize>,
    strings: &'a Arena<String>,
    /// The paths of those that a bare name stands for.
    library_types: Vec<String>,
}

impl<'a> Crates<'a> {
    pub fn new(compilations: &'a [Compilation], strings: &'a Arena<String>) -> Self {
        let crates = compilations.iter().map(|_| OnceCell::new()).collect();
        Crates { compilations, strings, crates, asked_for: RefCell::default(), writes: RefCell::default() }
    }

    /// A file that can no longer be read has no functions, and so gives no proofs.
    pub fn get(&self, index: usize) -> &Crate<'a> {
        let compilation = &self.compilations[index];
        let read = || {
            let text = lossy_text(std::fs::read(&compilation.mir).unwrap_or_default());
            // The crate's own `core::Result` must not pass for the library's. Offsets stay as they are.
            let look_alikes = compilation.declarations.library_look_alikes();
            look_alikes.fold(text, |text, path| text.replace(&path, &format!("_{}", &path[1..])))
        };
        self.crates[index].get_or_init(|| Crate::of(compilation, self.strings.alloc(read()), self.strings))
    }

    /// The workspace's function that a call is sure to run.
    pub fn function(
        &'a self,
        home: &'a Crate<'a>,
        callee: &Callee,
        call: &Call,
    ) -> Option<(&'a Crate<'a>, &'a Definition<'a>, Safety)> {
        let (home, definition) = match callee {
            Callee::Trait { owner, path, method: "eq" | "ne" } if last_segment(path) == "PartialEq" => {
                (home, home.derived_equality(*owner, call)?)
            }
            Callee::Trait { .. } => return None,
            Callee::Path { owner, method } => {
                let own = home.free_function(owner, method).or_else(|| home.method(owner, method));
                own.map(|own| (home, own)).or_else(|| self.foreign_method(owner, method, call))?
            }
        };
        Some((home, definition, home.body(definition).map_or(Safety::Safe, |body| body.safety)))
    }

    /// The type of the receiver is printed in full, and so names its crate.
    fn foreign_method(
        &'a self,
        owner: &str,
        method: &str,
        call: &Call,
    ) -> Option<(&'a Crate<'a>, &'a Definition<'a>)> {
        let receiver = call
            .arguments
            .first()?
            .ty()
            .peeled()
            .path()
            .filter(|path| last_segment(path) == last_segment(owner))?;
        let (crate_name, _) = receiver.split_once("::")?;
        let home = self.get(self.ask_for(crate_name)?);
        Some((
            home,
            home.method(last_segment(owner), method)
                .filter(|_| home.declarations.is_only_type(last_segment(owner)))?,
        ))
    }

    pub fn declarations_of(&self, library: &str) -> Option<&'a Declarations> {
        Some(&self.compilations[self.ask_for(library)?].declarations)
    }

    /// The only way to another compilation, so that it is known which of them a result rests on.
    fn ask_for(&self, library: &str) -> Option<usize> {
        self.asked_for.borrow_mut().insert(library.to_owned());
        self.library(library)
    }

    pub fn asked_for(&self) -> BTreeSet<String> {
        self.asked_for.take()
    }

    pub fn library(&self, name: &str) -> Option<usize> {
        self.compilations
            .iter()
            .positions(|each| each.library_name.as_deref() == Some(name))
            .exactly_one()
            .ok()
    }
}

impl<'a> Crate<'a> {
    fn of(compilation: &'a Compilation, text: &'a str, strings: &'a Arena<String>) -> Self {
        let items = Items::of(text);
        let by_name = |all: &[Definition<'a>]| {
            all.iter().enumerate().map(|(index, each)| (last_segment(each.name), index)).into_group_map()
        };
        let bodies =
            compilation.bodies.iter().enumerate().map(|(index, (_, body))| (body.offset, index)).collect();
        // With the library's type in the build, no other crate's of that name would be unique.
        let is_in_use = |path: &str| memchr::memmem::find(text.as_bytes(), path.as_bytes()).is_some();
        let library_types = LIBRARY_TYPES
            .iter()
            .flat_map(|path| ["std", "core", "alloc"].map(|root| format!("{root}::{path}")));
        let library_types = library_types
            .filter(|path| {
                !compilation.declarations.has_type(last_segment(path)) && is_in_use(&format!(" {path}<"))
            })
            .collect();
        let (functions, constants) = (by_name(&items.functions), by_name(&items.constants));
        Crate {
            declarations: &compilation.declarations,
            compilation,
            text,
            items,
            functions,
            constants,
            bodies,
            strings,
            library_types,
        }
    }

    pub fn code(&self, definition: &Definition<'a>) -> Option<Code<'a>> {
        definition.code(|ty| {
            let (references, own) = ty.0.split_at(ty.0.len() - ty.peeled().0.len());
            let found = own.split_once('<').and_then(|(name, rest)| {
                Some((self.library_types.iter().find(|path| last_segment(path) == name)?, rest))
            });
            found.map_or(ty, |(path, rest)| Type(self.strings.alloc(format!("{references}{path}<{rest}"))))
        })
    }

    fn offset(&self, definition: &Definition) -> usize {
        definition.name.as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn function_at(&self, offset: usize) -> Option<&Definition<'a>> {
        let functions = &self.items.functions;
        Some(&functions[functions.binary_search_by_key(&offset, |each| self.offset(each)).ok()?])
    }

    fn body(&self, definition: &Definition) -> Option<&'a crate::source::CompiledBody> {
        Some(&self.compilation.bodies[*self.bodies.get(&self.offset(definition))?].1)
    }

    fn namesakes(&self, name: &str) -> impl Iterator<Item = &Definition<'a>> {
        self.functions.get(name).into_iter().flatten().map(|index| &self.items.functions[*index])
    }

    fn free_function(&self, module: &str, name: &str) -> Option<&Definition<'a>> {
        let is_it = |each: &&Definition| {
            each.name.strip_suffix(name).is_some_and(|rest| rest.trim_end_matches(':') == module)
        };
        let found = self.namesakes(name).filter(is_it).exactly_one().ok()?;
        (self.body(found)?.owner == Owner::Module && self.declarations.is_own_path(found.name))
            .then_some(found)
    }

    /// MIR names a method's definition by the place of its `impl`, so the type is found in its signature.
    fn method(&self, owner: &str, name: &str) -> Option<&Definition<'a>> {
        let is_inherent = |each: &&Definition| {
            each.name.contains("<impl at ") && self.body(each).is_none_or(|body| body.owner != Owner::Trait)
        };
        let is_owned = |each: &Definition| matches!(self.body(each).map(|body| &body.owner), Some(Owner::Type(own)) if own == last_segment(owner));
        let is_named = |each: &Definition| mentions(each.signature, owner);
        let rivals = self.namesakes(name).filter(is_inherent).filter(|each| is_named(each) || is_owned(each));
        let found = rivals.exactly_one().ok()?;
        (is_named(found) && is_owned(found) && self.declarations.is_own_path(owner)).then_some(found)
    }

    fn derived_equality(&self, owner: Type, call: &Call) -> Option<&Definition<'a>> {
        let [a, b] = &call.arguments[..] else { return None };
        let is_plain = a.ty() == b.ty()
            && a.ty().referent()?.path().is_some()
            && self.declarations.is_own_path(owner.path()?);
        let signature = format!("(_1: &{0}, _2: &{0}) -> bool {{", owner.0);
        let found = self.namesakes("eq").filter(|each| each.signature == signature).exactly_one().ok()?;
        let has_own_ne = self.namesakes("ne").any(|each| each.signature == signature);
        (is_plain && !found.is_counted() && !has_own_ne).then_some(found)
    }

    /// The definitions that a constant's name in a body may mean.
    pub fn constants(&'a self, name: &str, user: &'a Definition<'a>) -> Vec<&'a Definition<'a>> {
        if name.ends_with(']') {
            return user.promoted.iter().filter(|each| own_name(each.name) == own_name(name)).collect();
        }
        let all = self
            .constants
            .get(last_segment(name))
            .into_iter()
            .flatten()
            .map(|index| &self.items.constants[*index]);
        // An associated constant is defined under the place of its `impl`.
        let is_associated = name
            .rsplit("::")
            .nth(1)
            .is_some_and(|owner| self.declarations.has_constant(owner, last_segment(name)));
        // A use has the whole path. A definition has it from the last name that is unique.
        let is_only = all.clone().count() == 1;
        let is_tail = |own: &str| {
            name.strip_suffix(own).is_some_and(|head| {
                head.is_empty() || head.ends_with("::") && (is_only || own.contains("::"))
            })
        };
        all.filter(|each| is_tail(each.name) || is_associated && each.name.contains("<impl at ")).collect()
    }

    /// Whether a callee may be in one of this crate's files with unsafe code, and keep a pointer to what it is lent.
    pub fn may_keep_pointer(&self, call: &Call) -> bool {
        let lends = call.arguments.iter().any(|argument| argument.ty().is_unique_reference());
        let Some(Callee::Trait { method, .. } | Callee::Path { method, .. }) =
            lends.then(|| Callee::of(call.callee)).flatten()
        else {
            return false;
        };
        let takers = self.namesakes(method).filter(|each| each.signature.contains("&mut "));
        takers.filter_map(|each| self.body(each)).any(|body| body.safety != Safety::Safe)
    }

    /// Whether a callee that looks like the library's may be this crate's own.
    pub fn may_be_shadowed(&self, callee: Type) -> bool {
        matches!(Callee::of(callee), Some(Callee::Trait { path, .. }) if self.declarations.is_type(&without_generics(&path)) && !path.contains("::"))
    }
}

/// Whether a path stands in a signature as a whole.
fn mentions(signature: &str, path: &str) -> bool {
    signature.split(|mark: char| !mark.is_alphanumeric() && !"_:#".contains(mark)).any(|word| word == path)
}
