"""SIF, the Standard Input Format of the CUTEst collection, with its subsets MPS and QPS."""
