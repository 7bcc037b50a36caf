"""The exact best response of `hunl.exploit`, summed over the flops by a pool of workers."""
