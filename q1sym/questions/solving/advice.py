"""Which methods apply to a task, and which of them would work where one has failed."""

from dataclasses import replace

from q1sym.base.spelling import option
from q1sym.methods.method import Method, Task
from q1sym.questions.solving import catalogue


def methods_for(task: Task) -> dict[str, Method]:
    """The method that each name stands for, in the order of the list."""
    return {method.name: method for method in catalogue.METHODS if method.applies(task)}


def other_methods(task: Task, failed: set[str], wants_values: bool) -> str:
    """A sentence that names the other methods that work, or nothing."""
    task = replace(task, order=None, needs_formula=not wants_values)
    choices = [
        f"{option('method', name)}" + (f" with {option('p')}" if method.samples and not wants_values else "")
        for name, method in methods_for(task).items()
        if name not in failed and method.works(task)
    ]
    return f"Use {', or '.join(choices)}." if choices else ""


def settling_method(task: Task) -> str:
    """A sentence that says how to settle a value that a series leaves open."""
    task = replace(task, order=None, needs_formula=False)
    methods = methods_for(task).values()
    for method in methods:
        if method.is_complete and method.works(task):
            return f"{option('method', method.name)} settles it."
    for method in methods:
        if method.samples and method.works(task):
            return (
                f"{option('method', method.name)} measures it, given enough shots to see about a hundred "
                "events."
            )
    return f"No other method reaches this case: try a higher {option('order')}."
