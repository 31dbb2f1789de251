//! SmartPy reads a field by copying its record, which a ticket forbids. So such a record is taken apart once.

use std::collections::{HashMap, HashSet};

use xpile_ir::visit::{Visit, VisitMut, walk, walk_mut};
use xpile_ir::{Block, Contract, Expr, ExprKind, Local, LocalId, Pattern, Place, Root, Step, Stmt, StmtKind, TypeKind};

use super::lift::unpack;

pub fn open_records(contract: &mut Contract) {
    let functions = contract.functions.iter_mut().map(|it| (&it.params, &mut it.body));
    for (params, body) in
        functions.chain(contract.entrypoints.iter_mut().map(|it| (&it.signature.params, &mut it.body)))
    {
        let mut uses = Uses::default();
        uses.block(body);
        let opened = uses.by_field.into_iter().filter(|(id, _)| !uses.whole.contains(id));
        let mut opener = Opener(opened.map(|(id, local)| (id, fields_of(&local))).collect());
        if opener.0.is_empty() {
            continue;
        }
        opener.block(body);
        let openings: Block =
            params.iter().filter_map(|param| Some(unpack(opener.parts(param)?, param.read()))).collect();
        body.splice(0..0, openings);
    }
}

fn fields_of(local: &Local) -> Vec<Local> {
    let name = |index: usize| local.ty.fields().map_or("part".into(), |fields| fields.list[index].name.clone());
    local
        .ty
        .kind()
        .children()
        .into_iter()
        .enumerate()
        .map(|(index, ty)| Local::temporary(name(index), ty.clone()))
        .collect()
}

#[derive(Default)]
struct Uses {
    by_field: HashMap<LocalId, Local>,
    whole: HashSet<LocalId>,
}

impl Uses {
    fn field_of(&mut self, local: &Local) {
        if matches!(local.ty.kind(), TypeKind::Record(_) | TypeKind::Tuple(_)) && local.ty.holds_ticket() {
            self.by_field.insert(local.id, local.clone());
        }
    }
}

impl Visit for Uses {
    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Field(record, _) if let ExprKind::Local(local) = &record.kind => self.field_of(local),
            _ => walk::expr(self, expr),
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        if let StmtKind::Rewrite { item, .. } = &stmt.kind {
            self.whole.insert(item.id);
        }
        walk::stmt(self, stmt);
    }

    fn place(&mut self, place: &Place) {
        self.expr(&place.read());
    }

    fn local(&mut self, local: &Local) {
        self.whole.insert(local.id);
    }
}

/// The variables that stand for the fields of each opened one.
struct Opener(HashMap<LocalId, Vec<Local>>);

impl Opener {
    fn parts(&self, local: &Local) -> Option<Pattern> {
        self.0.get(&local.id).map(|fields| Pattern::Parts(fields.iter().map(Local::pattern).collect()))
    }

    fn pattern(&self, pattern: &mut Pattern) {
        match pattern {
            Pattern::Bind(local) => self.parts(local).into_iter().for_each(|parts| *pattern = parts),
            Pattern::Parts(parts) => parts.iter_mut().for_each(|part| self.pattern(part)),
            Pattern::Ignore => {}
        }
    }
}

impl VisitMut for Opener {
    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Field(record, index) if let ExprKind::Local(local) = &record.kind => {
                let field = self.0.get(&local.id).and_then(|fields| fields.get(*index));
                return field.into_iter().for_each(|field| *expr = field.read());
            }
            ExprKind::Match(choice) => choice.arms.iter_mut().for_each(|arm| self.pattern(&mut arm.payload)),
            ExprKind::Comprehension(each) => self.pattern(&mut each.item),
            ExprKind::Lambda(lambda) => self.pattern(&mut lambda.argument),
            _ => {}
        }
        walk_mut::expr(self, expr);
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        match &mut stmt.kind {
            StmtKind::Let(pattern, _) | StmtKind::For(pattern, ..) => self.pattern(pattern),
            StmtKind::Match(choice) => choice.arms.iter_mut().for_each(|arm| self.pattern(&mut arm.payload)),
            _ => {}
        }
        walk_mut::stmt(self, stmt);
    }

    fn place(&mut self, place: &mut Place) {
        if let (Root::Local(local), [Step::Field(index), rest @ ..]) = (&place.root, &place.path[..])
            && let Some(field) = self.0.get(&local.id).and_then(|fields| fields.get(*index))
        {
            *place = Place { path: rest.to_vec(), ..field.place() };
        }
        walk_mut::place(self, place);
    }
}
