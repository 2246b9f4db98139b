"""From a constraint to its MFOTL formula."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from declare2mfotl.conditions import attributes, translate
from declare2mfotl.model import Constraint
from declare2mfotl.templates import COUNT, TIME_PARAMETER, Reading, Template, Templates, Variant, builtin_templates
from mfotl import syntax as s
from mfotl.activations import require_closed
from mfotl.errors import MfotlError, nearest, warn
from mfotl.functions import apply
from mfotl.intervals import ANYTIME
from mfotl.normal_forms import fold_constants
from mfotl.prepare import prepare
from mfotl.traversal import conjuncts, disjunction, map_children, subformulas, terms
from mfotl.values import UNDEFINED, Value, compare
from mfotl.variables import bound_variables, free_variables, substitute, term_variables, unused_name

_Activities = Mapping[str, tuple[str, ...]]
# For each payload variable of a template, the variable that holds each of its attributes.
_Payloads = Mapping[str, Mapping[str, str]]

CONDITIONS = ("activation", "correlation", "time")
_TAKE_PAYLOADS = ("act", "corr", s.ANY_ACTIVITY)
_SINCE_THE_START = s.Once(ANYTIME, s.Not(s.Previous(ANYTIME, s.TRUE)))


def _event_class(name: str) -> str:
    """Return a key that two names share if some event could match both."""
    return re.sub(r"(?:-complete)+$", "", name.casefold())


def overlaps(parameters: tuple[tuple[str, ...], ...]) -> bool:
    """Whether some event could match two of the parameters."""
    classes = [set(map(_event_class, names)) for names in parameters]
    return any(first & second for first, second in itertools.combinations(classes, 2))


def _value(term: s.Term) -> Value:
    """Return the value of a term without variables, such as `n + 1` once `n` is known."""
    if isinstance(term, s.Apply):
        return apply(term.function, [_value(argument) for argument in term.arguments])
    return term.value if isinstance(term, s.Const) else UNDEFINED


def _payload_variables(atom: s.Atom, count: int) -> list[str]:
    names = [term.name for term in atom.arguments if isinstance(term, s.Var)]
    if atom.keys or not len(names) == len(atom.arguments) == count:
        example = f"{atom.name}({', '.join('xy'[:count])})"
        raise MfotlError(
            f"{atom.name} takes {count} payload variable{'s' * (count > 1)}", atom.place, f"Write {example}."
        )
    return names


def _payloads(atom: s.Atom, count: int, payloads: _Payloads) -> list[Mapping[str, str]]:
    names = _payload_variables(atom, count)
    for name in names:
        if name not in payloads:
            raise MfotlError(
                f"the payload {name} is not quantified", atom.place, f"Add FORALL {name}. or EXISTS {name}."
            )
    return [payloads[name] for name in names]


@dataclass
class _Expansion:
    """The expansion of one constraint. `used` collects the conditions that the template has a place for."""

    constraint: Constraint
    reading: Reading
    templates: Templates
    used: set[str] = field(default_factory=set)
    callers: list[str] = field(default_factory=list)

    def circumstances(self, parameters: tuple[tuple[str, ...], ...], count: int) -> frozenset[str]:
        constraint = self.constraint
        overlap = overlaps(parameters)
        arises = {
            "overlap": overlap,
            "self-target": overlap and 0 in constraint.interval,
            "time": constraint.interval != ANYTIME,
            "data": any(
                attributes(each, "A") for each in (constraint.activation_condition, constraint.correlation_condition)
            ),
            "count": count != 1,
        }
        return frozenset(name for name, holds in arises.items() if holds)

    def apply(
        self, template: Template, parameters: tuple[tuple[str, ...], ...], count: int, variant: Variant | None = None
    ) -> s.Formula:
        variant = variant or template.choose(self.reading, self.circumstances(parameters, count))
        if template.name in self.callers:
            cycle = " uses ".join([*self.callers, template.name])
            raise MfotlError(f"a template cannot use itself: {cycle}", variant.origin, "Break the cycle.")
        body = substitute(variant.formula, {COUNT: s.Const(count)} if template.counted else {})
        self.callers.append(template.name)
        formula = self.fill(body, dict(zip(template.parameters, parameters, strict=True)), {})
        self.callers.pop()
        require_closed(formula)
        return formula

    def keys_read(self, variable: str, body: s.Formula, activities: _Activities) -> list[str] | None:
        """Return the attributes that `body` reads from a payload variable, or None if it is an ordinary one."""
        keys: list[str] = []
        as_payload, as_value = None, None
        for part in subformulas(body):
            if variable not in term_variables(*terms(part)):
                continue
            if not isinstance(part, s.Atom) or part.keys or part.name not in (*activities, *_TAKE_PAYLOADS):
                as_value = part
                continue
            as_payload = part
            if part.name in ("act", "corr"):
                condition = (
                    self.constraint.activation_condition
                    if part.name == "act"
                    else self.constraint.correlation_condition
                )
                for role, name in zip("AT", _payload_variables(part, 1 + (part.name == "corr")), strict=False):
                    keys += attributes(condition, role) if name == variable else []
        if as_payload and as_value:
            cause = f"{variable} is a whole payload in {as_payload}, but a single value in {as_value}"
            raise MfotlError(cause, as_value.place, "Name the attribute to get at a value: A(amount: v).")
        return list(dict.fromkeys(keys)) if as_payload else None

    def quantify(self, formula: s.Exists | s.Forall, activities: _Activities, payloads: _Payloads) -> s.Formula:
        taken = {name for part in subformulas(formula) for name in (*bound_variables(part), *free_variables(part))}
        taken.update(name for payload in payloads.values() for name in payload.values())
        inside, variables = dict(payloads), []
        for variable in formula.variables:
            keys = self.keys_read(variable, formula.body, activities)
            if keys is None:
                variables.append(variable)
                continue
            inside[variable] = payload = {}
            for key in keys:
                payload[key] = unused_name(re.sub(r"\W+", "_", f"{variable}_{key}", flags=re.ASCII), taken)
                taken.add(payload[key])
            variables += payload.values()
        body = self.fill(formula.body, activities, inside)
        return replace(formula, variables=tuple(variables), body=body) if variables else body

    def occurrence(self, atom: s.Atom, activities: _Activities, payloads: _Payloads) -> s.Formula:
        keys, arguments = atom.keys, atom.arguments
        if arguments and not keys:
            payload = {} if arguments == (s.Wildcard(),) else _payloads(atom, 1, payloads)[0]
            keys, arguments = tuple(payload), tuple(map(s.Var, payload.values()))
        names = activities.get(atom.name, (s.ANY_ACTIVITY,))
        return disjunction(s.Atom(name, arguments, keys, place=self.constraint.place) for name in names)

    def call(self, atom: s.Atom, activities: _Activities) -> s.Formula:
        found = self.templates.find(atom.name)
        if not found or (found[0].parameters and not atom.arguments):
            known = [*activities, "act", "corr", *(each.name.replace(" ", "") for each in self.templates)]
            remedy = f"{nearest(atom.name, known)} A template names activities only by its parameters."
            raise MfotlError(f"{atom.name} is neither a parameter nor a template", atom.place, remedy)
        (template, count), arguments = found, list(atom.arguments)
        if template.counted and arguments and isinstance(last := _value(arguments[-1]), int):
            count, arguments = last, arguments[:-1]
        names = [term.name for term in arguments if isinstance(term, s.Var) and term.name in activities]
        if not len(names) == len(arguments) == len(template.parameters):
            remedy = f"Give it {len(template.parameters)} of the parameters {', '.join(activities)}."
            raise MfotlError(f"this does not fit the template {template.name}", atom.place, remedy)
        return self.apply(template, tuple(activities[name] for name in names), count)

    def fill(self, formula: s.Formula, activities: _Activities, payloads: _Payloads) -> s.Formula:
        match formula:
            case s.Exists() | s.Forall():
                return self.quantify(formula, activities, payloads)
            case s.Atom(name) if name in activities or name == s.ANY_ACTIVITY:
                return self.occurrence(formula, activities, payloads)
            case s.Atom("act"):
                self.used.add("activation")
                return translate(self.constraint.activation_condition, _payloads(formula, 1, payloads)[0], {})
            case s.Atom("corr"):
                self.used.add("correlation")
                return translate(self.constraint.correlation_condition, *_payloads(formula, 2, payloads))
            case s.Atom(name) if name not in s.CLOCK_PREDICATES and "'" not in name:
                return self.call(formula, activities)
            case s.Implies(premise, conclusion):
                premise, conclusion = (self.fill(part, activities, payloads) for part in (premise, conclusion))
                # A premise that folds to FALSE no longer binds the variables that the conclusion reads.
                idle = fold_constants(premise) == s.FALSE
                return replace(formula, premise=premise, conclusion=s.TRUE if idle else conclusion)
            case s.Compare(relation, s.Const(left), s.Const(right)):
                return s.Truth(compare(relation, left, right))
            case s.Step() | s.Window() | s.Stretch() | s.Match() if formula.interval is TIME_PARAMETER:
                self.used.add("time")
                formula = replace(formula, interval=self.constraint.interval)
                if formula == _SINCE_THE_START:
                    return s.TRUE
        return map_children(lambda child: self.fill(child, activities, payloads), formula)


def _fold(formula: s.Formula) -> s.Formula:
    """Fold constants in each conjunct apart: it has its own activations, even if it is there twice or beside FALSE."""
    parts = [each for part in conjuncts(formula) for each in conjuncts(fold_constants(part))]
    return s.And(tuple(parts)) if len(parts) > 1 else parts[0] if parts else s.TRUE


def expand(constraint: Constraint, reading: Reading = "amended", templates: Templates | None = None) -> s.Formula:
    """Return the closed MFOTL formula of a constraint."""
    if reading not in ("amended", "table"):
        raise MfotlError(f"there is no reading called {reading!r}", remedy="Use amended or table.")
    templates = templates or builtin_templates()
    template, count = templates.resolve(constraint.template, constraint.place)
    if len(constraint.parameters) != len(template.parameters):
        cause = f"{template.name} takes {len(template.parameters)} parameters, not {len(constraint.parameters)}"
        remedy = f"Write {template.name}[{', '.join(template.parameters).lower()}]; put a set in braces: {{a, c}}."
        raise MfotlError(cause, constraint.place, remedy)
    expansion = _Expansion(constraint, reading, templates)
    formula = expansion.apply(template, constraint.parameters, count)
    given = {
        "activation": constraint.activation_condition != s.TRUE,
        "correlation": constraint.correlation_condition != s.TRUE,
        "time": constraint.interval != ANYTIME,
    }
    for condition, present in given.items():
        if not present or condition in expansion.used:
            continue
        if (template.name, condition) == ("Choice", "correlation"):  # Other tools write and accept one.
            warn("Choice has no target, so its correlation condition has no effect", constraint.place)
        else:
            cause = f"the template {template.name} has no place for a {condition} condition"
            raise MfotlError(cause, constraint.place, "Leave that field empty, or use another template.")
    return _fold(formula)


def conditions_of(template: Template, templates: Templates) -> tuple[str, ...]:
    """Return the `CONDITIONS` that a template has a place for."""
    sample = Constraint(template.name, *template.parameters)
    expansion = _Expansion(sample, "amended", templates)
    expansion.apply(template, sample.parameters, 1, template.variants[0])
    return tuple(condition for condition in CONDITIONS if condition in expansion.used)


def check_template(template: Template, templates: Templates) -> None:
    """Refuse a template that would fail once it is used with data conditions."""
    sample = Constraint(template.name, *template.parameters, activation="A.k > 0", correlation="A.k < T.k")
    for variant in template.variants:
        formula = _Expansion(sample, "amended", templates).apply(template, sample.parameters, 1, variant)
        prepare(formula)
        mentioned = {part.name for part in subformulas(formula) if isinstance(part, s.Atom)}
        for parameter in (each for each in template.parameters if each not in mentioned):
            warn(f"the template {template.name} never uses its parameter {parameter}", variant.origin)
