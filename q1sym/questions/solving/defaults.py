"""The earlier form of `policy.answer`."""

from typing import Any

from q1sym.questions.solving import policy

LONGEST_EXACT_ROUND = policy.LONGEST_EXACT_ROUND


def answer(subject: Any, request: Any) -> Any:
    """The answer and its evaluator."""
    answered = policy.answer(subject, request)
    return answered, answered.evaluator
