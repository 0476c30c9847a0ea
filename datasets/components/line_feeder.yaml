description: Distribution line between two buses, with its rate of failure
list: lines
mttf_h: 2197000
mttr_h: 5
