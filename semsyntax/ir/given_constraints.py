"""The option `constraints`: more lines for the model's text."""

from semsyntax.errors import ModelSyntaxError, SpecificationError, silenced
from semsyntax.syntax import parse, print_statement
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Constraint, Definition


def with_constraints(model: Model, text: str) -> Model:
    """A line that the model has is not added again, so a fit's or a suggestion's model suits the same options."""
    try:
        given = parse(text)
    except ModelSyntaxError as error:
        raise SpecificationError(f"The option constraints cannot be read.\n{error}") from None
    if others := [own for own in given.statements if not isinstance(own, Constraint | Definition)]:
        message = "The option constraints takes only `==`, `<`, `>` and `:=`."
        raise specification_error(text, [Diagnostic(message, own.span, "Move this to the model.") for own in others])
    lines = [print_statement(own) for own in given.statements if own not in model.statements]
    if not lines:
        return model
    with silenced():  # what the text was read with has been said
        source = model.source if model.source and parse(model.source) == model else str(model)
        return parse("\n".join([source.rstrip(), *lines]))
