from geodask.study.keys import Count, Section, key


class DiceSection(Section):
    sides: Count = key("Of each die.", 6)


class Keys(Section):
    dice: DiceSection | None = key("Throw dice.", None)
