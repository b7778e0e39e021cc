//! Conditions and terms as code, and the `let`s that look each field up once.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use rustc_hash::FxHashMap;
use sentinel_runtime::__private::Key;

use super::expression::Expression;
use super::literal::{self, int, slice, variant};
use super::names::Names;
use super::tables::Tables;
use crate::automata::Purpose;
use crate::ir::{Clock, Condition, Conversion, Function, Reading, Roots, Term, TextTest};

/// The most tests in one scan. Their numbers must fit the tables' 16 bits, and their bits the stack.
const MAX_SCAN_TESTS: usize = 8192;

/// Writes the conditions of one routine.
pub(super) struct Conditions<'a> {
    tables: &'a mut Tables,
    evaluators: &'a mut Vec<Function>,
    names: Names,
    /// The routine's own scope, then one for each enclosing `AnyMember`.
    scopes: Vec<Scope>,
    /// The place among the routine's statements of the one being written.
    pub(super) statement: usize,
}

#[derive(Default)]
struct Scope {
    member: Option<Ident>,
    lookups: FxHashMap<Term, Ident>,
    /// The latest binding that scans each text.
    scans: FxHashMap<(Term, Reading), usize>,
    bindings: Vec<Binding>,
}

struct Binding {
    name: Ident,
    value: TokenStream,
    /// The first statement that needs it.
    statement: usize,
    scan: Option<Scan>,
}

struct Scan {
    hint: String,
    reading: Reading,
    bits: FxHashMap<TextTest, usize>,
}

impl<'a> Conditions<'a> {
    pub(super) fn new(tables: &'a mut Tables, evaluators: &'a mut Vec<Function>) -> Self {
        let names = Names::reserving(&["event", "tally", "rt", "tables", "error", "reason", "at"]);
        Self { tables, evaluators, names, scopes: vec![Scope::default()], statement: 0 }
    }

    /// Ends the innermost scope, and gives each of its `let`s with the statement that it must precede.
    pub(super) fn close_scope(&mut self) -> Vec<(usize, TokenStream)> {
        let bind = |Binding { name, value, statement, scan }| {
            let Some(Scan { hint, reading, bits }) = scan else {
                return (statement, quote!(let #name = #value;));
            };
            let mut tests: Vec<_> = bits.into_iter().collect();
            tests.sort_unstable_by_key(|&(_, bit)| bit);
            let scan =
                self.tables.scan(&hint, reading, &tests.into_iter().map(|it| it.0).collect::<Vec<_>>());
            (statement, quote!(let mut #name = rt::Field::new(#value, tables::#scan);))
        };
        self.scopes.pop().unwrap_or_default().bindings.into_iter().map(bind).collect()
    }

    pub(super) fn condition(&mut self, condition: &Condition) -> Expression {
        match condition {
            Condition::Const(value) => Expression::boolean(value.into_token_stream()),
            Condition::Not(inner) => self.condition(inner).negated(),
            Condition::All(order, operands) | Condition::Any(order, operands) => {
                let operands: Vec<_> = operands.iter().map(|operand| self.condition(operand)).collect();
                Expression::junction(matches!(condition, Condition::Any(..)), *order, &operands)
            }
            Condition::If(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| self.condition(part));
                test.if_else(then, otherwise)
            }
            Condition::Require(inner, reason) => self.condition(inner).or_error(reason),
            Condition::AnyMember(term, body) => self.any_member(term, body),
            Condition::Is(term, kinds) => {
                // Naming the kinds that are left out is often the shorter.
                let negate = kinds.0.count_ones() > 4;
                let (term, kinds) =
                    (self.term(term), literal::kinds(if negate { kinds.complement() } else { *kinds }));
                let test = Expression::boolean(quote!(#term.is(#kinds)));
                if negate { test.negated() } else { test }
            }
            Condition::Relate(left, relation, right) => {
                let (left, relation, right) = (self.term(left), variant(*relation), self.term(right));
                Expression::boolean(quote!(#left.relates(#relation, #right)))
            }
            Condition::Text(term, reading, test) => self.text(term, *reading, test),
            Condition::Escapes(Roots { path_keys, command_key, within, not_within }) => {
                let [path_keys, within, not_within] = [path_keys, within, not_within].map(slice);
                let value = quote! {
                    rt::Roots { path_keys: #path_keys, command_key: #command_key, within: #within, not_within: #not_within }
                };
                let roots = self.tables.add_static("roots", &quote!(rt::Roots<'static>), &value);
                Expression::boolean(quote!(tables::#roots.escaped_by(event)))
            }
            Condition::Recent { counter, count, span } => {
                let (counter, count, span) = (int(counter.0), int(*count), int(*span));
                Expression::boolean(quote!(tally.recent(#counter, #count, #span, event)))
            }
            Condition::Since(instant) => {
                let nanos = int(instant.unix_nanos());
                Expression::boolean(quote!(event.time().is_some_and(|at| at.unix_nanos() >= #nanos)))
            }
            Condition::Call(function) => {
                if !self.evaluators.contains(function) {
                    self.evaluators.push(function.clone());
                }
                let name = evaluator_name(self.evaluators.iter().take_while(|it| *it != function).count());
                Expression::truth(quote!(evaluators::#name(event)))
            }
        }
    }

    fn any_member(&mut self, term: &Term, body: &Condition) -> Expression {
        let (term, member) = (self.term(term), self.names.lower("member"));
        self.scopes.push(Scope { member: Some(member.clone()), ..Scope::default() });
        let body = self.condition(body);
        let bindings = self.close_scope().into_iter().map(|(_, binding)| binding);
        let any = Expression::truth(quote!(#term.any(|#member| { #(#bindings)* #body })));
        if body.fallible { any } else { any.into_boolean() }
    }

    fn text(&mut self, term: &Term, reading: Reading, test: &TextTest) -> Expression {
        if let Some((field, bit)) = self.bit(term, reading, test) {
            let bit = int(bit);
            return Expression::boolean(quote!(#field.has(#bit)));
        }
        let (value, reading) = (self.term(term), self.tables.reading(reading, &quote!(tables::)));
        // Running out of steps is the engine's failure and not the rule's, so it blocks whatever the rule does.
        let checksum = if let TextTest::Finds(_, checksum) = test { Some(variant(*checksum)) } else { None };
        let (purpose, method) = if checksum.is_some() {
            (Purpose::Search, quote!(finds))
        } else {
            (Purpose::Test, quote!(matches))
        };
        let nfa = test.pattern().map(|pattern| self.tables.nfa(pattern, purpose));
        Expression::boolean(quote!(tally.settled(tables::#nfa.#method(#value, #reading, #checksum))))
    }

    pub(super) fn can_scan(&mut self, test: &TextTest) -> bool {
        self.tables.automata.can_scan(test)
    }

    /// The field whose scan answers a test, and the test's bit. `None` if no scan can.
    pub(super) fn bit(&mut self, term: &Term, reading: Reading, test: &TextTest) -> Option<(Ident, usize)> {
        if !self.can_scan(test) {
            return None;
        }
        let (depth, key) = (depth(term), (term.clone(), reading));
        let scope = &self.scopes[depth];
        let has_room = |scan: &Scan| scan.bits.len() < MAX_SCAN_TESTS || scan.bits.contains_key(test);
        let open = scope
            .scans
            .get(&key)
            .copied()
            .filter(|&it| scope.bindings[it].scan.as_ref().is_some_and(has_room));
        let place = open.unwrap_or_else(|| {
            let (value, hint) = (self.term(term), hint(term).to_owned());
            let name = self.names.lower(&format!("{hint} text"));
            let scan = Some(Scan { hint, reading, bits: FxHashMap::default() });
            let scope = &mut self.scopes[depth];
            scope.scans.insert(key, scope.bindings.len());
            scope.bindings.push(Binding { name, value, statement: self.statement, scan });
            scope.bindings.len() - 1
        });
        let Binding { name, scan, .. } = &mut self.scopes[depth].bindings[place];
        let bits = &mut scan.as_mut()?.bits;
        let next = bits.len();
        Some((name.clone(), *bits.entry(test.clone()).or_insert(next)))
    }

    /// An `rt::Operand`.
    fn term(&mut self, term: &Term) -> TokenStream {
        if !matches!(term, Term::Key(_) | Term::Field(..) | Term::FieldOrItem(..)) {
            return self.evaluate(term);
        }
        if let Some(name) = self.scopes[depth(term)].lookups.get(term) {
            return name.to_token_stream();
        }
        let (value, name) = (self.evaluate(term), self.names.lower(hint(term)));
        let scope = &mut self.scopes[depth(term)];
        scope.lookups.insert(term.clone(), name.clone());
        scope.bindings.push(Binding { name: name.clone(), value, statement: self.statement, scan: None });
        name.into_token_stream()
    }

    fn evaluate(&mut self, term: &Term) -> TokenStream {
        let (receiver, call) = match term {
            Term::Key(name) => {
                let slot = Key::named(name).map(variant).map(|key| quote!(rt::Operand::slot(event, #key)));
                return slot.unwrap_or_else(|| quote!(rt::Operand::key(event, #name)));
            }
            Term::Literal(data) => return literal::operand(&data.0),
            Term::Member(depth) => return self.scopes[depth + 1].member.to_token_stream(),
            Term::Total(counter) => {
                let counter = int(counter.0);
                return quote!(tally.total(#counter));
            }
            Term::Clock(clock, zone) => {
                let zone = self.tables.zone(zone);
                let read = if *clock == Clock::Weekday { quote!(weekday) } else { quote!(second_of_day) };
                return quote!(rt::Operand::clock(event, |at| tables::#zone.#read(at)));
            }
            Term::Field(of, name) => (&**of, quote!(get(#name))),
            Term::FieldOrItem(of, name, index) => {
                let index = int(*index);
                (&**of, quote!(field_or_item(#name, #index)))
            }
            Term::Index(parts) | Term::Or(parts) => {
                let argument = self.term(&parts[1]);
                (
                    &parts[0],
                    if matches!(term, Term::Or(_)) {
                        quote!(or(#argument))
                    } else {
                        quote!(index(#argument))
                    },
                )
            }
            Term::Convert(of, conversion) => (&**of, self.conversion(*conversion)),
        };
        let receiver = self.term(receiver);
        quote!(#receiver.#call)
    }

    fn conversion(&mut self, conversion: Conversion) -> TokenStream {
        match conversion {
            Conversion::Length => quote!(length()),
            Conversion::TextLength(reading) => {
                let reading = self.tables.reading(reading, &quote!(tables::));
                quote!(text_length(#reading))
            }
            Conversion::TextBytes(reading) => {
                let reading = self.tables.reading(reading, &quote!(tables::));
                quote!(text_bytes(#reading))
            }
            Conversion::Float => quote!(to_float()),
            Conversion::BoolToNumber => quote!(bool_to_number()),
            Conversion::InferType => quote!(infer_type()),
        }
    }
}

pub(super) fn evaluator_name(index: usize) -> Ident {
    format_ident!("__evaluator_{index}")
}

/// The outermost scope in which a term can be evaluated.
fn depth(term: &Term) -> usize {
    let member = |term: &Term| if let Term::Member(depth) = term { Some(depth + 1) } else { None };
    term.subterms().into_iter().filter_map(member).max().unwrap_or(0)
}

/// A word for a term's variable.
fn hint(term: &Term) -> &str {
    match term {
        Term::Key(name) | Term::Field(_, name) | Term::FieldOrItem(_, name, _) => name,
        Term::Convert(of, _) => hint(of),
        Term::Index(parts) | Term::Or(parts) => hint(&parts[0]),
        _ => "member",
    }
}
