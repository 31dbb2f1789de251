//! SmartPy's `read_ticket` consumes the ticket and gives a copy, and it lets no variable be consumed twice in a row.
//! So the code after a read goes on with the copy, and an inner block hands its last copy back to the outer one.
//!
//! Afterwards a read is a `Let` of two parts: the ticket's data, and the copy.

use xpile_ir::visit::{Visit, VisitMut, walk, walk_mut};
use xpile_ir::{Block, Contract, Expr, ExprKind, Local, Op, Pattern, Place, Root, Stmt, StmtKind};

use super::lift::Rename;

pub fn continue_with_copies(contract: &mut Contract) {
    let functions = contract.functions.iter_mut().map(|it| (&it.params, &mut it.body));
    let entrypoints = contract.entrypoints.iter_mut().map(|it| (&it.signature.params, &mut it.body));
    let views = contract.views.iter_mut().map(|it| (&it.signature.params, &mut it.body));
    for (params, body) in functions.chain(entrypoints).chain(views) {
        block(body, params.iter().collect());
    }
    block(&mut contract.init, Vec::new());
}

fn read_by(stmt: &Stmt) -> Option<&Local> {
    let StmtKind::Let(_, Expr { kind: ExprKind::Op(Op::ReadTicket, operands), .. }) = &stmt.kind else { return None };
    if let ExprKind::Local(ticket) = &operands.first()?.kind { Some(ticket) } else { None }
}

/// `bound` are the variables that the block's header binds.
fn block(block: &mut Block, bound: Vec<&Local>) {
    let mut fixed: Vec<Local> = bound.into_iter().filter(|local| local.ty.holds_ticket()).cloned().collect();
    let (mut own, mut index) = (fixed.clone(), 0);
    while index < block.len() {
        // An inner block can hand a copy back only to a plain variable.
        let is_read_inside =
            |ticket: &Local| read_by(&block[index]).is_none() && Uses::of(ticket, &block[index..=index]).read;
        if let Some(ticket) = fixed.iter().position(is_read_inside).map(|at| fixed.remove(at)) {
            let variable = renamed(&ticket, &mut block[index..]);
            block.insert(index, variable.bind(ticket.read()));
        } else if let Some(ticket) = read_by(&block[index]).cloned() {
            hand_on(&ticket, own.contains(&ticket), block, index);
        }
        if let StmtKind::Let(pattern, _) = &block[index].kind {
            let tickets = || pattern.locals().into_iter().filter(|local| local.ty.holds_ticket()).cloned();
            own.extend(tickets());
            fixed.extend(tickets().filter(|_| matches!(pattern, Pattern::Parts(_))));
        }
        Inner.stmt(&mut block[index]);
        index += 1;
    }
}

/// Makes what follows the read at `index` use its copy.
fn hand_on(ticket: &Local, is_own: bool, block: &mut Block, index: usize) {
    let later = Uses::of(ticket, &block[index + 1..]);
    let leaves = block.last().is_some_and(|last| last.always_fails() || matches!(last.kind, StmtKind::Return(_)));
    let goes_back = !is_own && !leaves && (later.assigned || !later.consumed);
    let mut copy = renamed(ticket, &mut block[index + 1..]);
    if goes_back {
        block.push(ticket.place().set(copy.read()));
    }
    if later.assigned {
        let variable = std::mem::replace(&mut copy, Local::temporary("copy", ticket.ty.clone()));
        block.insert(index + 1, variable.bind(copy.read()));
    }
    if let StmtKind::Let(pattern, _) = &mut block[index].kind {
        let is_used = goes_back || later.read || later.consumed || later.assigned;
        *pattern = Pattern::Parts(vec![pattern.clone(), if is_used { copy.pattern() } else { Pattern::Ignore }]);
    }
}

/// A new variable, which `code` now uses in place of `ticket`.
fn renamed(ticket: &Local, code: &mut [Stmt]) -> Local {
    let copy = Local::temporary(format!("{}_copy", ticket.name.trim_end_matches("_copy")), ticket.ty.clone());
    code.iter_mut().for_each(|stmt| Rename(ticket, &copy).stmt(stmt));
    copy
}

/// Finds the blocks inside a statement.
struct Inner;

impl VisitMut for Inner {
    fn stmt(&mut self, stmt: &mut Stmt) {
        match &mut stmt.kind {
            StmtKind::For(item, _, body) => block(body, item.locals()),
            StmtKind::Match(choice) => {
                choice.arms.iter_mut().for_each(|arm| block(&mut arm.body, arm.payload.locals()))
            }
            _ => walk_mut::stmt(self, stmt),
        }
    }

    fn block(&mut self, body: &mut Block) {
        block(body, Vec::new());
    }

    /// A lambda with statements has become a function.
    fn expr(&mut self, _: &mut Expr) {}
}

struct Uses<'a> {
    ticket: &'a Local,
    read: bool,
    consumed: bool,
    assigned: bool,
}

impl<'a> Uses<'a> {
    fn of(ticket: &'a Local, code: &[Stmt]) -> Self {
        let mut uses = Self { ticket, read: false, consumed: false, assigned: false };
        code.iter().for_each(|stmt| uses.stmt(stmt));
        uses
    }
}

impl Visit for Uses<'_> {
    fn stmt(&mut self, stmt: &Stmt) {
        if read_by(stmt) == Some(self.ticket) { self.read = true } else { walk::stmt(self, stmt) }
    }

    fn place(&mut self, place: &Place) {
        self.assigned |= matches!(&place.root, Root::Local(local) if local == self.ticket);
    }

    fn local(&mut self, local: &Local) {
        self.consumed |= local == self.ticket;
    }
}
