//! The header's parameters, constants, variables, states and assets.

use xpile_ir::{Action, Asset, Change, Comments, Expr, ExprKind, LinkKind, Op, Rows, Step, StmtKind, TypeKind as T};

use super::{Place, Writer};
use crate::prepare::{metadata_clause, value_of};
use crate::tree::{Commented, Declaration, Labelled, Line, Piece, joint, text};

impl Writer<'_> {
    pub(super) fn parameters(&mut self) -> Vec<Commented<Line>> {
        let contract = self.contract;
        let header = self.globals.header.clone();
        let mut stored = header.iter();
        let mut lines = Vec::new();
        for index in 0..contract.parameters.len() {
            // Those that are stored fill their places in the storage's order.
            let field = header.iter().any(|(_, id)| id.0 == index).then(|| stored.next()).flatten();
            let index = field.map_or(index, |(_, id)| id.0);
            let (Some(parameter), Some(name)) =
                (contract.parameters.get(index), self.globals.parameters.get(index).cloned())
            else {
                continue;
            };
            let mut comments = field
                .and_then(|(field, _)| contract.storage_fields().get(*field))
                .map(|field| field.comments.clone())
                .unwrap_or_default();
            comments.absorb(parameter.comments.clone());
            let mut line = vec![text(format!(
                "{}{name} : {}",
                if field.is_some() { "" } else { "const " },
                self.stored_type(&parameter.ty)
            ))];
            line.extend(
                parameter
                    .value
                    .iter()
                    .flat_map(|value| [joint("="), Piece::Simple(self.value(value, Place::Declared))]),
            );
            lines.push(Commented { comments, node: line });
        }
        lines
    }

    pub(super) fn metadata(&self) -> Option<String> {
        metadata_clause(value_of(self.contract, self.contract.metadata?)?)
    }

    pub(super) fn constant(&mut self, index: usize) -> Option<Commented<Declaration>> {
        let (constant, name) = (self.contract.constants.get(index)?, self.globals.constants.get(index)?.clone());
        Some(Commented::new(&constant.comments, self.definition("constant", &name, &constant.value)))
    }

    pub(super) fn typed_literal(&mut self, index: usize) -> Option<Commented<Declaration>> {
        let (value, name) = self.typed_literals.get(index)?.clone();
        Some(Commented::bare(self.definition("constant", &name, &value)))
    }

    fn definition(&mut self, keyword: &str, name: &str, value: &Expr) -> Declaration {
        let head = format!("{keyword} {name} : {}", self.stored_type(&value.ty));
        Declaration::Line(vec![joint(format!("{head} =")), Piece::Any(self.value(value, Place::Declared))])
    }

    pub(super) fn stored(&mut self, index: usize) -> Option<Commented<Declaration>> {
        let contract = self.contract;
        let (field, name, value) = (
            contract.storage_fields().get(index)?,
            self.globals.stored.get(index)?.clone(),
            value_of(contract, index)?,
        );
        if let Some(asset) = contract.assets.iter().position(|asset| asset.field == index) {
            return self.asset(asset, value, &field.comments);
        }
        if contract.state == Some(index) {
            let declared = contract.types.iter().find(|declared| declared.ty == field.ty)?;
            let initial = if let ExprKind::Case(case, _) = value.kind { Some(case) } else { None };
            return Some(Commented::new(&declared.comments, self.cases("states =".into(), &declared.ty, initial)));
        }
        let declaration = match value.kind {
            ExprKind::Op(Op::SaplingEmptyState, _) => {
                Declaration::Line(vec![text(format!("variable {name} : {}", self.ty(&field.ty)))])
            }
            _ => self.definition("variable", &name, &Expr { ty: field.ty.clone(), ..value.clone() }),
        };
        Some(Commented::new(&field.comments, declaration))
    }

    fn asset(&mut self, index: usize, initial: &Expr, earlier: &Comments) -> Option<Commented<Declaration>> {
        let asset = self.contract.assets.get(index)?;
        let mut head = format!("asset {}", self.asset_name(index));
        if asset.keys != [0] {
            head += &asset
                .keys
                .iter()
                .fold(" identified by".to_string(), |keys, key| keys + " " + &self.member(&asset.row, *key));
        }
        head += match self.contract.stored(asset.field).ty.kind() {
            T::BigMap(..) => " to big_map",
            T::IterableBigMap(..) => " to iterable_big_map",
            _ => "",
        };
        let row = asset.row.fields()?;
        let field = |field: usize| {
            let declared = row.list.get(field)?;
            Some(Commented::new(&declared.comments, self.asset_field(asset, field, &declared.ty)))
        };
        let fields = row.layout.leaves().into_iter().filter_map(field).collect();
        let tail = match &initial.kind {
            _ if *initial == Expr::empty(initial.ty.clone()) => String::new(),
            ExprKind::Op(Op::Convert, given) if parameter_in(given).is_some() => {
                format!(" initialized by {}", self.globals.parameters.get(parameter_in(given)?)?)
            }
            _ => {
                self.refuse(initial.span, "Archetype takes only rows or a parameter here", "list the rows");
                String::new()
            }
        };
        let mut comments = asset.comments.clone();
        comments.absorb(earlier.clone());
        Some(Commented {
            comments,
            node: Declaration::Fields { head, fields, tail, rows: self.initial_rows(index, asset) },
        })
    }

    fn asset_field(&mut self, asset: &Asset, field: usize, ty: &xpile_ir::Type) -> Labelled {
        let ty = match asset.link(field) {
            Some(link) if link.kind == LinkKind::Partition => format!("partition<{}>", self.asset_name(link.target.0)),
            Some(link) => format!("aggregate<{}>", self.asset_name(link.target.0)),
            None => self.stored_type(ty),
        };
        let default = asset.defaults.get(field).into_iter().flatten();
        let default: Vec<Piece> =
            default.flat_map(|value| [joint("="), Piece::Simple(self.value(value, Place::Declared))]).collect();
        Labelled { label: self.member(&asset.row, field), rest: [text(ty)].into_iter().chain(default).collect() }
    }

    fn initial_rows(&mut self, index: usize, asset: &Asset) -> Vec<Commented<Line>> {
        let mut rows = Vec::new();
        for stmt in &self.contract.init {
            let row = match &stmt.kind {
                StmtKind::Asset(Rows::All(id), Action::Add(row)) if id.0 == index => row.clone(),
                StmtKind::Assign(place, Change::Put { key, value }) if place.path == [Step::Field(asset.field)] => {
                    super::assets::row_of(asset, key, value)
                }
                _ => continue,
            };
            let row = self.row(&row, false);
            rows.push(Commented::new(&stmt.comments, vec![Piece::Any(row)]));
        }
        rows
    }
}

fn parameter_in(operands: &[Expr]) -> Option<usize> {
    if let [Expr { kind: ExprKind::Parameter(id), .. }] = operands { Some(id.0) } else { None }
}
