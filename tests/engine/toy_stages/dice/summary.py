def remarks(summary):
    return [f"The dice have {summary['dice']['sides']} sides."] if "dice" in summary else []
