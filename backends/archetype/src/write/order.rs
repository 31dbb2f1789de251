//! The order of declarations: the author's, with the types that xpile adds after the author's first ones, and its
//! functions before the first routine.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use xpile_ir::{Comments, Diagnostic, Span, Type};

use super::Writer;
use crate::names::is_declared;
use crate::tree::{Commented, Declaration};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Item {
    Type(Type),
    /// A named type that Archetype writes out at each use. Only its comments remain.
    Alias(usize),
    Constant(usize),
    TypedLiteral(usize),
    Stored(usize),
    Function(usize),
    Entrypoint(usize),
    View(usize),
}

type Written = (Option<Commented<Declaration>>, Vec<Item>);

#[derive(Default)]
struct Output {
    /// What is written ahead: routines, in the order in which the official compiler reads their names, and variables.
    written: HashMap<Item, Written>,
    placed: HashSet<Item>,
    declarations: Vec<Commented<Declaration>>,
    loose: Comments,
}

impl Writer<'_> {
    /// With the comments that are left over.
    pub(super) fn declarations(&mut self) -> Result<(Vec<Commented<Declaration>>, Comments), Diagnostic> {
        let (contract, mut output) = (self.contract, Output::default());
        let in_header = std::mem::take(&mut self.needs);
        let functions = xpile_passes::declaration_order(contract)?.into_iter().filter_map(|declared| match declared {
            xpile_passes::Declaration::Function(id) => Some(Item::Function(id.0)),
            _ => None,
        });
        let (getters, plain): (Vec<_>, Vec<_>) =
            contract.entrypoints.iter().enumerate().partition(|(_, it)| it.getter.is_some());
        let entrypoints = getters.into_iter().chain(plain).map(|(index, _)| Item::Entrypoint(index));
        let mut added = in_header;
        for item in functions.chain((0..contract.views.len()).map(Item::View)).chain(entrypoints) {
            let written = self.write(&item);
            added.extend(written.1.iter().cloned());
            output.written.insert(item, written);
        }
        let mut items = self.authored();
        let stored: Vec<Item> = items.iter().filter(|item| matches!(item, Item::Stored(_))).cloned().collect();
        for item in stored.into_iter().rev() {
            let written = self.write(&item);
            added.splice(0..0, written.1.iter().cloned());
            output.written.insert(item, written);
        }
        let (types, others): (Vec<_>, Vec<_>) =
            added.into_iter().filter(|item| self.is_added(item)).partition(|item| matches!(item, Item::Type(_)));
        let is_routine = |item: &Item| matches!(item, Item::Function(_) | Item::Entrypoint(_) | Item::View(_));
        let first_routine = items.iter().position(is_routine).unwrap_or(items.len());
        items.splice(first_routine..first_routine, others.into_iter().filter(is_routine));
        let after_types = items.iter().take_while(|item| matches!(item, Item::Type(_) | Item::Alias(_))).count();
        items.splice(after_types..after_types, types);
        items.into_iter().for_each(|item| self.place(item, &mut output));
        Ok((output.declarations, output.loose))
    }

    fn write(&mut self, item: &Item) -> Written {
        let declaration = match item {
            Item::Type(ty) => self.type_declaration(ty),
            Item::Alias(_) => None,
            Item::Constant(index) => self.constant(*index),
            Item::TypedLiteral(index) => self.typed_literal(*index),
            Item::Stored(field) => self.stored(*field),
            Item::Function(index) => self.function(*index),
            Item::Entrypoint(index) => self.entrypoint(*index),
            Item::View(index) => self.view(*index),
        };
        (declaration, std::mem::take(&mut self.needs))
    }

    fn place(&mut self, item: Item, output: &mut Output) {
        if !output.placed.insert(item.clone()) {
            return;
        }
        if let Item::Alias(index) = item {
            let comments = self.contract.types.get(index).map(|declared| declared.comments.clone()).unwrap_or_default();
            output.loose.above.extend(comments.above.into_iter().chain(comments.beside));
        }
        let (declaration, needs) = output.written.remove(&item).unwrap_or_else(|| self.write(&item));
        for need in needs {
            let must_precede = matches!(
                (&item, &need),
                (Item::Type(_), Item::Type(_)) | (Item::Constant(_), Item::Constant(_)) | (_, Item::Function(_))
            );
            if must_precede || self.is_added(&need) {
                self.place(need, output);
            }
        }
        if let Some(mut declaration) = declaration {
            declaration.comments.absorb(std::mem::take(&mut output.loose));
            output.declarations.push(declaration);
        }
    }

    /// Whether the author did not declare it.
    fn is_added(&self, item: &Item) -> bool {
        match item {
            Item::Type(ty) => self.globals.types.get(ty).is_some_and(|declared| declared.authored.is_none()),
            Item::Function(index) => {
                self.contract.functions.get(*index).is_some_and(|function| function.span == Span::default())
            }
            Item::Constant(index) => self.contract.constants.get(*index).is_some_and(|it| it.span == Span::default()),
            item => matches!(item, Item::TypedLiteral(_)),
        }
    }

    fn authored(&self) -> Vec<Item> {
        let contract = self.contract;
        // What is imported comes first.
        let position = |span: Span| (Reverse(span.file), span.start);
        let mut items = Vec::new();
        for (index, declared) in contract.types.iter().enumerate() {
            let is_state = contract.state.is_some_and(|state| contract.stored(state).ty == declared.ty);
            let is_first = self.globals.types.get(&declared.ty).is_some_and(|named| named.authored == Some(index));
            let item = if is_first && is_declared(&declared.ty) {
                Item::Type(declared.ty.clone())
            } else {
                Item::Alias(index)
            };
            items.extend((!is_state).then_some((position(declared.span), item)));
        }
        let constants = contract.constants.iter().enumerate().map(|(at, it)| (position(it.span), Item::Constant(at)));
        items.extend(constants.filter(|(_, item)| !self.is_added(item)));
        let functions =
            contract.functions.iter().enumerate().map(|(index, it)| (position(it.span), Item::Function(index)));
        let mut routines: Vec<_> = functions.filter(|(_, item)| !self.is_added(item)).collect();
        routines
            .extend(contract.views.iter().enumerate().map(|(index, view)| (position(view.span), Item::View(index))));
        let mut places: Vec<_> = contract.entrypoints.iter().map(|entrypoint| position(entrypoint.span)).collect();
        places.sort();
        routines.extend(places.into_iter().zip((0..).map(Item::Entrypoint)));

        // The order of variables is the storage's layout. If the author's differs, they stand together, before any routine.
        let order = contract.storage.fields().map(|fields| fields.layout.leaves()).unwrap_or_default();
        let order: Vec<usize> = order
            .into_iter()
            .skip(self.globals.header.len())
            .filter(|field| contract.metadata != Some(*field))
            .collect();
        let mut places: Vec<_> = order
            .iter()
            .map(|field| position(contract.storage_spans.get(*field).copied().unwrap_or(contract.span)))
            .collect();
        let first_routine = routines.iter().map(|(place, _)| *place).min();
        let is_one_file =
            routines.iter().map(|(place, _)| place).chain(&places).all(|place| place.0.0 == contract.span.file);
        let is_late = first_routine.is_some_and(|routine| places.first().is_some_and(|first| routine < *first));
        if !places.is_sorted() || !is_one_file || is_late {
            let first = places.iter().copied().chain(first_routine).min();
            places = first.map(|first| vec![first; order.len()]).unwrap_or_default();
        }
        items.extend(places.into_iter().zip(order.into_iter().map(Item::Stored)));
        items.extend(routines);
        items.sort_by_key(|(place, _)| *place);
        items.into_iter().map(|(_, item)| item).collect()
    }
}
