# The call of inla(): matrices in, numbers out.

# The arguments of inla().
# problem$y, problem$A   the response and the observation matrix over all latent components, side by side
# problem$index          for each component, its position in each column of A
# problem$noise          the hyperparameter of the Gaussian likelihood
# problem$coefficient, $spde, $field, $alpha   the components' own data, where the model has them
# arguments              further arguments of inla(), merged into those below
inla_settings <- function(problem, arguments, threads) {
  # Attaching INLA to an interactive R makes it call its home server.
  loadNamespace("INLA")
  # INLA expects Matrix on the search path.
  suppressPackageStartupMessages(library("Matrix"))

  shared <- list(natural_values = natural_values, initial_theta = initial_theta, log_prior = log_prior)
  rgeneric <- function(model, spec) INLA::inla.rgeneric.define(model, optimize = TRUE, spec = spec, shared = shared)
  terms <- list()
  data <- c(list(y = problem$y), problem$index)
  if (!is.null(problem$coefficient)) {
    data$coefficient_precision <- problem$coefficient
    terms$coefficient <- quote(f(coefficient,
      model = "generic0", Cmatrix = coefficient_precision, hyper = list(prec = list(initial = 0, fixed = TRUE))
    ))
  }
  if (!is.null(problem$spde)) {
    data$field_model <- spde_model(problem$spde)
    terms$field <- quote(f(field, model = field_model, replicate = episode))
    if (!is.null(problem$spde$rho)) {
      data$over_lags <- list(model = "ar1", hyper = list(rho = problem$spde$rho))
      terms$field$group <- quote(lag)
      terms$field$control.group <- quote(over_lags)
    }
  }
  if (!is.null(problem$field)) {
    data$field_model <- rgeneric(rgeneric_field, problem$field)
    terms$field <- quote(f(field, model = field_model))
  }
  if (!is.null(problem$alpha)) {
    data$alpha_model <- rgeneric(rgeneric_alpha, problem$alpha)
    terms$alpha <- quote(f(alpha, model = alpha_model))
  }

  settings <- list(
    formula = stats::as.formula(call("~", quote(y), Reduce(function(a, b) call("+", a, b), terms, quote(-1))), globalenv()),
    family = "gaussian",
    data = data,
    control.family = list(hyper = list(prec = problem$noise)),
    control.predictor = list(A = problem$A, compute = TRUE),
    control.compute = list(waic = TRUE, dic = TRUE, cpo = TRUE),
    # The likelihood is Gaussian, so the Gaussian approximation is exact and needs no correction.
    control.inla = list(
      int.strategy = "eb", strategy = "gaussian", control.vb = list(enable = FALSE),
      lincomb.derived.correlation.matrix = TRUE
    ),
    inla.mode = "compact",
    num.threads = paste0(threads, ":1")
  )
  size <- NROW(problem$coefficient)
  # The coefficients' joint covariance comes back only for linear combinations.
  if (size) settings$lincomb <- INLA::inla.make.lincombs(coefficient = diag(size))
  settings <- utils::modifyList(settings, arguments)
  # The only record of the points over which INLA integrated.
  settings$control.inla$print.joint.hyper <- TRUE
  settings
}

# With an empty inla.call, inla() writes the model's files and stops. The caller then runs the program.
write_inla <- function(settings, folder) {
  settings <- c(settings, list(inla.call = "", working.directory = file.path(folder, "run"), keep = TRUE, safe = FALSE))
  # By name, or an error would spell out all the data.
  withCallingHandlers(
    do.call(INLA::inla, sapply(names(settings), as.name), envir = list2env(settings, parent = globalenv())),
    # INLA only warns of a misspelt option, and then fits without it.
    warning = function(w) if (grepl("invalid", conditionMessage(w))) stop(conditionMessage(w), call. = FALSE)
  )
  model <- list.files(folder, "^Model[.]ini$", recursive = TRUE, full.names = TRUE)
  variables <- Sys.getenv()
  # The program sets its own threads.
  variables <- variables[!startsWith(names(variables), "OMP_")]
  # For rgeneric it starts an R that reads no .Rprofile, and that must find the same packages as this one.
  libraries <- unique(c(.libPaths(), dirname(getNamespaceInfo("INLA", "path"))))
  variables[["R_LIBS"]] <- paste(libraries, collapse = .Platform$path.sep)
  # It runs in the model's folder. A link keeps its name, by which INLA's script chooses what to start.
  program <- INLA::inla.getOption("inla.call")
  if (file.exists(program)) program <- file.path(normalizePath(dirname(program)), basename(program))
  list(
    command = c(program, "-v", paste0("-t", settings$num.threads), "-P", "compact"),
    model = model, names = names(variables), values = as.character(variables)
  )
}

read_inla <- function(settings, folder, log) {
  result <- INLA::inla.collect.results(folder, file.log = log)
  # What inla() itself adds, and INLA's functions such as summary and inla.rerun look for.
  result$.args <- settings
  result$call <- call("inla", formula = settings$formula)
  result
}

# The numbers that Python needs, on INLA's internal scales.
collect_inla <- function(result, n_rows) {
  predictor <- result$summary.linear.predictor
  list(
    mode = as.numeric(result$mode$theta),
    status = as.numeric(result$mode$mode.status),
    covariance = as.numeric(result$misc$cov.intern),
    marginals = unname(lapply(result$internal.marginals.hyperpar, as.numeric)),
    # Columns: each hyperparameter, the log density and the weight.
    integration = as.numeric(unlist(result$joint.hyper)),
    coefficient_mean = as.numeric(result$summary.random$coefficient$mean),
    coefficient_covariance = as.numeric(result$misc$lincomb.derived.covariance.matrix),
    fitted_mean = predictor$mean[seq_len(n_rows)],
    fitted_sd = predictor$sd[seq_len(n_rows)],
    scores = Filter(length, list(
      waic = result$waic$waic, p_waic = result$waic$p.eff, dic = result$dic$dic, p_dic = result$dic$p.eff,
      mean_cpo = if (length(result$cpo$cpo)) mean(result$cpo$cpo, na.rm = TRUE),
      log_marginal_likelihood = result$mlik[2]
    ))
  )
}

# A sparse matrix from compressed columns, counted from 0.
sparse_matrix <- function(i, p, x, dims) Matrix::sparseMatrix(i = i, p = p, x = x, dims = dims, index1 = FALSE)
