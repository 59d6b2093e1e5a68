"""Turn a flat model into scalar equations in CasADi symbols."""
