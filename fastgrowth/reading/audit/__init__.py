"""Whether a result is credible. A wrong reading that looks right is worse than a refusal, and few people read notes.

Each check refuses with the cause and the option that settles it. `coverage` asks whether the right cells were read,
`clock` whether the times can be an experiment's, and `kinds` whether the series belong together.
"""
