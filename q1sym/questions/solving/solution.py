"""The earlier name of the Evaluator."""

from q1sym.questions.solving.evaluator import Evaluator

Solution = Evaluator
