//! The declaration of an asset: its types, its links to other assets and its first rows.

use std::collections::HashSet;

use xpile_ir::{
    Alias, Asset, AssetId, AssetPart, Block, Comments, Expr, ExprKind, Field, Fields, Link, LinkKind, Op, Place, Span,
    Stmt, Type,
};

use super::types::{asset_path, check_type, view_of};
use crate::check::Checker;
use crate::fault::{Checked, Fault, refuse};
use crate::syntax::ast::{self, Container, ItemKind, Name};

#[derive(Clone)]
pub(super) struct Shape {
    row: Type,
    keys: Vec<usize>,
    key: Type,
    value: Type,
    pub container: Type,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn own_asset_type(&mut self, name: &Name, part: AssetPart) -> Checked<Type> {
        Ok(match part {
            AssetPart::Key => self.key_type(name)?.aliased(Alias::Asset(name.text.as_str().into(), part)),
            AssetPart::View => view_of(&name.text, &self.key_type(name)?),
            AssetPart::Row => self.shape(name)?.row,
            AssetPart::Value => self.shape(name)?.value,
            AssetPart::Container => self.shape(name)?.container,
        })
    }

    fn asset_declaration(&self, name: &Name) -> Checked<(&'a ast::Asset, Span)> {
        match self.types.declared.get(name.text.as_str()).map(|item| (&item.node.kind, item.span)) {
            Some((ItemKind::Asset(asset), span)) => Ok((asset, span)),
            _ => refuse(name.span, format!("there is no asset `{}`", name.text), "declare it with `asset`"),
        }
    }

    /// Needs none of the other fields, which may refer to it.
    fn key_type(&mut self, name: &Name) -> Checked<Type> {
        let (asset, _) = self.asset_declaration(name)?;
        self.resolving(name, true, |checker| {
            let fields = key_fields(asset)?.into_iter().filter_map(|index| asset.fields.get(index));
            let key = Type::tuple(checker.each(fields, |checker, field| checker.ty(&field.ty))?);
            check_type(&Type::set(key.clone()), asset.name.span).map(|()| key)
        })
    }

    pub(super) fn shape(&mut self, name: &Name) -> Checked<Shape> {
        if let Some(shape) = self.types.shapes.get(&name.text) {
            return Ok(shape.clone());
        }
        let (asset, span) = self.asset_declaration(name)?;
        let shape = self.resolving(name, false, |checker| checker.new_shape(asset, span))?;
        self.types.shapes.insert(name.text.clone(), shape.clone());
        Ok(shape)
    }

    fn new_shape(&mut self, asset: &ast::Asset, span: Span) -> Checked<Shape> {
        let (key, keys) = (self.key_type(&asset.name)?, key_fields(asset)?);
        let mut fields = self.each(&asset.fields, |checker, field| {
            let comments = checker.comments.all(span.start, field.span);
            let ty = match link_of(field)? {
                Some((_, target)) => Type::set(checker.key_type(target)?)
                    .aliased(Alias::Asset(target.text.as_str().into(), AssetPart::View)),
                None => checker.plain_field_type(&field.ty)?,
            };
            Ok(Field { comments, ..Field::new(field.name.text.as_str(), ty) })
        })?;
        if let Some(states) = &asset.states {
            fields.push(Field::new(format!("state_{}", asset.name.text), self.declared_type(states)?));
        }
        let part = |ty: Type, part| ty.aliased(Alias::Asset(asset.name.text.as_str().into(), part));
        let others = fields.iter().enumerate().filter(|(index, _)| !keys.contains(index));
        let others: Vec<Field> = others.map(|(_, field)| field.clone()).collect();
        let has_values = !others.is_empty();
        let value = part(Type::record(Fields::comb(others)), AssetPart::Value);
        let container = match asset.container {
            Container::Map if has_values => Type::map(key.clone(), value.clone()),
            Container::Map => Type::set(key.clone()),
            Container::BigMap => Type::big_map(key.clone(), value.clone()),
            Container::IterableBigMap => Type::iterable_big_map(key.clone(), value.clone()),
        };
        check_type(&container, asset.name.span)?;
        let row = part(Type::record(Fields::comb(fields)), AssetPart::Row);
        Ok(Shape { row, keys, key, value, container: part(container, AssetPart::Container) })
    }

    fn plain_field_type(&mut self, written: &ast::Type) -> Checked<Type> {
        if let ast::TypeKind::Named(path, _) = &written.kind
            && let Some(name @ ("asset_view" | "asset_value" | "asset_container")) = path.word()
        {
            let cause = format!("the official compiler stores an asset's `{name}` field as a set of keys");
            return refuse(written.span, cause, "write the type out: a `set` or a `list` of keys, a record or a `map`");
        }
        self.ty(written)
    }

    /// Adds the asset whose container is the storage's `field`. Its links and defaults come later.
    pub(super) fn declare_asset(
        &mut self,
        asset: &ast::Asset,
        field: usize,
        comments: Comments,
        span: Span,
    ) -> Checked<AssetId> {
        let Shape { row, keys, key, value, .. } = self.shape(&asset.name)?;
        if let Some(sorted_by) = asset.sorted_by.first() {
            if keys.len() > 1 {
                return refuse(sorted_by.span, "an asset with several keys takes no `sorted by`", "remove it");
            }
            self.warn(sorted_by.span, "`sorted by` has no effect", "rows come in the order of their keys; use `sort`");
        }
        let (name, defaults) = (asset.name.text.as_str().into(), Vec::new());
        self.contract.assets.push(Asset {
            name,
            field,
            row,
            keys,
            key,
            value,
            defaults,
            links: Vec::new(),
            comments,
            span,
        });
        Ok(AssetId(self.contract.assets.len() - 1))
    }

    pub(super) fn complete_asset(&mut self, id: AssetId, declared: &ast::Asset) -> Checked<()> {
        let row = self.asset(id)?.row.clone();
        let mut defaults = self.field_defaults(&declared.fields, &row);
        if let (Some(states), Some(ty)) = (&declared.states, row.part(declared.fields.len())) {
            defaults.push(Some(self.initial_case(states, ty)));
        }
        let links = self.each(declared.fields.iter().enumerate(), |checker, (field, written)| {
            let Some((kind, target)) = link_of(written)? else { return Ok(None) };
            checker.check_link(written, kind, target)?;
            let target = checker.contract.assets.iter().position(|asset| *asset.name == target.text);
            Ok(Some(Link { field, kind, target: AssetId(target.ok_or(Fault::Known)?) }))
        });
        let asset = self.contract.assets.get_mut(id.0).ok_or(Fault::Known)?;
        asset.defaults = defaults;
        asset.links = links?.into_iter().flatten().collect();
        Ok(())
    }

    fn check_link(&self, field: &ast::Variable, kind: LinkKind, target: &Name) -> Checked<()> {
        let (other, _) = self.asset_declaration(target)?;
        if other.fields.iter().any(|field| matches!(link_of(field), Ok(Some(_)))) {
            let cause = format!("`{}` has a partition or an aggregate of its own", target.text);
            return refuse(target.span, cause, "they do not nest; hold a `set` of keys instead");
        }
        let is_empty = |value: &&ast::Expr| matches!(&value.kind, ast::ExprKind::List(items) if items.is_empty());
        if let Some(value) = field.value.as_ref().filter(|value| !is_empty(value)) {
            return refuse(value.span, "the default of a partition or an aggregate must be empty", "write `[]`");
        }
        match other.initial.as_ref().filter(|rows| kind == LinkKind::Partition && !is_empty(rows)) {
            Some(rows) => {
                let cause = format!("`{}` is partitioned, so it starts without rows", target.text);
                refuse(rows.span, cause, "add them through the partition, in an entrypoint")
            }
            None => Ok(()),
        }
    }

    pub(super) fn initial_rows(&mut self, id: AssetId, declared: &ast::Asset) -> Checked<Block> {
        let stored = self.contract.stored(self.asset(id)?.field);
        let place = Place::storage(self.contract.storage.clone()).field(self.asset(id)?.field);
        let mut block = vec![place.clone().set(Expr::empty(stored.ty.clone()).at(declared.name.span))];
        let Some(initial) = &declared.initial else { return Ok(block) };
        let ast::ExprKind::List(rows) = &initial.kind else {
            let value = self.value(initial, None)?;
            if !value.ty.same_shape(&stored.ty) {
                return Err(crate::check::coerce::mismatch(value.span, &value.ty, &stored.ty).into());
            }
            return Ok(vec![place.set(Expr::typed_op(Op::Convert, [value], stored.ty))]);
        };
        let mut keys = HashSet::new();
        block.extend(self.each(rows, |checker, row| {
            let comments = checker.comments.all(initial.span.start, row.span);
            let value = checker.initial_row(id, row)?;
            let ExprKind::Record(fields) = value.kind else { return Err(not_plain(row.span)) };
            let key: Vec<Expr> = checker.asset(id)?.keys.iter().filter_map(|&key| fields.get(key).cloned()).collect();
            if let Some(part) = key.iter().find(|part| part.any(|inner| is_computed(inner, checker.tree.is_old))) {
                return Err(not_plain(part.span));
            }
            if !keys.insert(key) {
                return refuse(row.span, "an earlier row has the same key", "remove one of them");
            }
            Ok(Stmt { kind: checker.store_row(id, fields, row.span)?, comments, span: row.span })
        })?);
        Ok(block)
    }
}

fn is_computed(expr: &Expr, is_old: bool) -> bool {
    match &expr.kind {
        ExprKind::Op(Op::Sender | Op::Source, _) => !is_old,
        ExprKind::Op(op, _) => !matches!(op, Op::ToInt | Op::ToRational | Op::Convert),
        _ => false,
    }
}

fn not_plain(span: Span) -> Fault {
    let error = xpile_ir::Diagnostic::error(span, "the key of an initial row cannot be computed");
    error.help("write a literal, a constant or a parameter").into()
}

fn link_of(field: &ast::Variable) -> Checked<Option<(LinkKind, &Name)>> {
    let ast::TypeKind::Named(path, arguments) = &field.ty.kind else { return Ok(None) };
    let (kind, target) = match (path.word(), arguments.as_slice()) {
        (Some("partition"), [target]) => (LinkKind::Partition, asset_path(target)?),
        (Some("aggregate"), [target]) => (LinkKind::Aggregate, asset_path(target)?),
        _ => return Ok(None),
    };
    if target.module.is_some() {
        return refuse(target.span(), "this asset lives in another contract", "hold a `set` of its keys instead");
    }
    Ok(Some((kind, &target.name)))
}

fn key_fields(asset: &ast::Asset) -> Checked<Vec<usize>> {
    if asset.fields.is_empty() {
        return refuse(asset.name.span, "an asset needs a field to identify it", "declare one");
    }
    let mut keys: Vec<usize> = Vec::new();
    for key in &asset.keys {
        let Some(index) = asset.fields.iter().position(|field| field.name.text == key.text) else {
            return refuse(key.span, format!("`{}` has no field `{}`", asset.name.text, key.text), "declare the field");
        };
        if keys.last().is_some_and(|&last| last >= index) {
            return refuse(
                key.span,
                "this key is repeated or out of order",
                "list each key once, in the fields' order",
            );
        }
        keys.push(index);
    }
    Ok(if keys.is_empty() { vec![0] } else { keys })
}
