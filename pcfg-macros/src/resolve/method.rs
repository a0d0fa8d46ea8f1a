//! Method calls.

use pcfg_ir::Takes;

use super::call::arguments_text;
use super::sample::is_sample;
use super::{Resolver, Standing, bare};
use crate::hir::{Expr, Kind, Method};
use crate::reorder::Reorder;

impl Resolver<'_> {
    pub(super) fn method(&mut self, call: &syn::ExprMethodCall, standing: Standing) -> Expr {
        if is_sample(call) {
            return self.sample(call);
        }
        if let Some(order) = Reorder::of(call) {
            return self.reorder(call, order);
        }
        let name = &call.method;
        let Some(method) = supported(call) else { return self.refuse_method(call) };
        if matches!(bare(&call.receiver), syn::Expr::Range(_)) {
            return self.refuse_method(call);
        }
        let receiver = self.expr(&call.receiver, standing);
        if matches!(receiver.without_parens().kind, Kind::Error(_)) {
            return receiver;
        }
        let count = method.arity();
        if call.args.len() != count {
            return self.refuse(name, format!("`{name}` takes {}", arguments_text(count)));
        }
        let mut operands = vec![receiver];
        operands.extend(call.args.iter().map(|argument| match method {
            Method::Binary(_) if method.takes() == Takes::Exponent => self.count(argument),
            Method::Binary(op) => self.right_operand(op, argument, standing),
            Method::Unary(_) | Method::Clamp | Method::Reorder(_) => self.expr(argument, standing),
        }));
        if let [_, low, high] = &operands[..]
            && low.int().zip(high.int()).is_some_and(|(low, high)| low > high)
        {
            return self.refuse(&call.args, "`clamp` takes the smaller bound first");
        }
        Expr::new(name.span(), Kind::Method(method, call.paren_token.span.join(), operands))
    }

    /// An assignment to the receiver, which is therefore evaluated twice.
    fn reorder(&mut self, call: &syn::ExprMethodCall, order: Reorder) -> Expr {
        let name = &call.method;
        if !is_simple_place(&call.receiver) {
            let help = "a variable, or a part of one whose indices are names or numbers";
            return self.refuse(&call.receiver, format!("`{name}` works on {help}"));
        }
        let place = self.place(&call.receiver);
        if matches!(place.without_parens().kind, Kind::Error(_)) {
            return place;
        }
        let (brackets, old) = (call.paren_token.span.join(), self.plain(&call.receiver));
        let new = Expr::new(name.span(), Kind::Method(Method::Reorder(order), brackets, vec![old]));
        Expr::new(name.span(), Kind::Assign(Box::new(place), None, Box::new(new)))
    }

    /// Blames the first method in a chain that would not work in the head of a `for` loop either.
    fn refuse_method(&mut self, last: &syn::ExprMethodCall) -> Expr {
        let (mut blamed, mut receiver) = (last, bare(&last.receiver));
        while let syn::Expr::MethodCall(call) = receiver
            && supported(call).is_none()
            && !is_sample(call)
        {
            if !is_adapter(call) {
                blamed = call;
            }
            receiver = bare(&call.receiver);
        }
        let on_range = matches!(receiver, syn::Expr::Range(_));
        if !on_range {
            let receiver = self.plain(receiver);
            if matches!(receiver.kind, Kind::Error(_)) {
                return receiver;
            }
        }
        let on_iterator =
            matches!(bare(&blamed.receiver), syn::Expr::MethodCall(call) if is_adapter(call));
        let help = if is_adapter(blamed) {
            "it works only in the head of a `for` loop".to_owned()
        } else if blamed.method == "contains" && on_range {
            "compare with the two ends".to_owned()
        } else if on_range || on_iterator {
            "use a `for` loop".to_owned()
        } else {
            let names: Vec<_> = Method::all().map(|(own, _)| format!("`{own}`")).collect();
            format!("the methods are {}, `sort`, `sort_unstable`, `reverse`", names.join(", "))
        };
        let name = &blamed.method;
        self.unsupported(name, format!("the method `{name}` is not supported here; {help}"))
    }
}

fn supported(call: &syn::ExprMethodCall) -> Option<Method> {
    let method = Method::named(&call.method)?;
    let on_iterator =
        matches!(bare(&call.receiver), syn::Expr::MethodCall(inner) if is_adapter(inner));
    (call.turbofish.is_none() && !on_iterator).then_some(method)
}

fn is_simple_place(place: &syn::Expr) -> bool {
    match bare(place) {
        syn::Expr::Path(_) => true,
        syn::Expr::Field(field) => is_simple_place(&field.base),
        syn::Expr::Index(element) => {
            matches!(bare(&element.index), syn::Expr::Path(_) | syn::Expr::Lit(_))
                && is_simple_place(&element.expr)
        }
        _ => false,
    }
}

/// Whether the method works in the head of a `for` loop.
fn is_adapter(call: &syn::ExprMethodCall) -> bool {
    ["iter", "into_iter", "copied", "cloned", "rev", "enumerate"]
        .iter()
        .any(|own| call.method == own)
}
