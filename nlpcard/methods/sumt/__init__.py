"""The method `sumt`: Fiacco and McCormick's sequential unconstrained minimization, as Wick (1976) describes it."""
