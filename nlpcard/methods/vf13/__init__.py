"""The method `vf13`: Powell's variable-metric SQP with the watchdog technique.

`nlpcard.methods.vf13.reverse.Vf13` runs it by reverse communication, with no Problem.
"""
