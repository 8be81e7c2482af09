"""What the tests of the papers ask of a study's findings."""


def verdicts(findings):
    return [claim.verdict for claim in findings.claims]
