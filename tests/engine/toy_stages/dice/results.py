def add_results(run):
    dice = run.context["dice"]
    run.results.findings["dice"] = {"sides": dice.sides, "carved_by": dice.carved_by}
