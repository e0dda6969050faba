//! Where in a file a mutant's switch can stand.

use std::ops::Range;

use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Pat};

use crate::mutant::{Genre, Mutant};

type Bytes = Range<usize>;

pub enum Site {
    /// This expression or function body is written twice, with and without the change.
    Copy(Bytes),
    /// A match arm gets a guard at this offset.
    Guard(usize),
    /// The compiler evaluates it, so there is no run in which to switch.
    Constant,
    /// The change is not Rust: `||` in a chain of `let`, or a match that is no longer exhaustive.
    Unviable,
}

#[derive(Default)]
pub struct Sites {
    /// Operators with no bracket between them. A new operator may bind differently, so all are copied.
    chains: Vec<Bytes>,
    /// Conditions that bind a name, and their `&&`.
    binding: Vec<Bytes>,
    structs: Vec<Bytes>,
    /// The patterns of the arms that a later wildcard can stand in for.
    spare_arms: Vec<Bytes>,
    constants: Vec<Bytes>,
}

pub fn encloses(outer: &Bytes, inner: &Bytes) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

impl Sites {
    pub fn of(text: &str) -> syn::Result<Self> {
        let mut sites = Self::default();
        sites.visit_file(&syn::parse_file(text)?);
        Ok(sites)
    }

    pub fn find(&self, mutant: &Mutant) -> Site {
        let bytes = &mutant.bytes;
        let around = |all: &[Bytes]| all.iter().filter(|it| encloses(it, bytes)).min_by_key(|it| it.len()).cloned();
        let site = match mutant.genre {
            _ if around(&self.constants).is_some() => Some(Site::Constant),
            _ if self.binding.contains(bytes) => None,
            Genre::FnValue | Genre::MatchArmGuard => Some(Site::Copy(bytes.clone())),
            Genre::BinaryOperator | Genre::UnaryOperator => around(&self.chains).map(Site::Copy),
            Genre::StructField => around(&self.structs).map(Site::Copy),
            Genre::MatchArm => self.spare_arms.iter().find(|it| it.start == bytes.start).map(|it| Site::Guard(it.end)),
        };
        site.unwrap_or(Site::Unviable)
    }

    fn visit_operands(&mut self, expr: &Expr) {
        match expr {
            Expr::Binary(binary) => {
                self.visit_operands(&binary.left);
                self.visit_operands(&binary.right);
            }
            Expr::Unary(unary) => self.visit_operands(&unary.expr),
            operand => self.visit_expr(operand),
        }
    }
}

fn binds(expr: &Expr) -> bool {
    match expr {
        Expr::Binary(binary) => matches!(binary.op, BinOp::And(_)) && (binds(&binary.left) || binds(&binary.right)),
        _ => matches!(expr, Expr::Let(_)),
    }
}

impl Visit<'_> for Sites {
    fn visit_expr(&mut self, expr: &Expr) {
        let bytes = || expr.span().byte_range();
        match expr {
            _ if binds(expr) => {
                self.binding.push(bytes());
                let mut rest = expr;
                while let Expr::Binary(binary @ syn::ExprBinary { op: BinOp::And(_), .. }) = rest {
                    self.binding.push(binary.op.span().byte_range());
                    self.visit_expr(&binary.right);
                    rest = &binary.left;
                }
                return if let Expr::Let(binding) = rest {
                    self.visit_expr(&binding.expr)
                } else {
                    self.visit_expr(rest)
                };
            }
            Expr::Binary(_) | Expr::Unary(_) => {
                self.chains.push(bytes());
                return self.visit_operands(expr);
            }
            Expr::Struct(_) => self.structs.push(bytes()),
            Expr::Match(choice) if choice.arms.iter().any(|arm| matches!(arm.pat, Pat::Wild(_))) => {
                self.spare_arms.extend(choice.arms.iter().map(|arm| arm.pat.span().byte_range()));
            }
            Expr::Repeat(array) => self.constants.push(array.len.span().byte_range()),
            Expr::Const(_) => self.constants.push(bytes()),
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Const(_) | syn::Item::Static(_) => self.constants.push(item.span().byte_range()),
            syn::Item::Fn(function) if function.sig.constness.is_some() => {
                self.constants.push(item.span().byte_range())
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        match item {
            syn::ImplItem::Fn(function) if function.sig.constness.is_none() => visit::visit_impl_item(self, item),
            _ => self.constants.push(item.span().byte_range()),
        }
    }

    fn visit_generic_argument(&mut self, argument: &syn::GenericArgument) {
        self.constants.push(argument.span().byte_range());
    }

    fn visit_type(&mut self, written: &syn::Type) {
        self.constants.push(written.span().byte_range());
    }
}
