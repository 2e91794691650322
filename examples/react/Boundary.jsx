import { Component } from "react";

/** Shows an error in place of its children. Retry calls `onRetry`, and renders them again. */
export class Boundary extends Component {
  state = { error: undefined };

  static getDerivedStateFromError = (error) => ({ error });

  retry = (event) => {
    // The button is about to go, and the keyboard's focus would go with it.
    event.currentTarget.closest("[tabindex]").focus();
    this.props.onRetry();
    this.setState({ error: undefined });
  };

  render() {
    const { error } = this.state;
    if (!error) return this.props.children;
    return (
      <section className="screen">
        <h2>{this.props.title}</h2>
        <p role="alert">{(error.cause ?? error).message}</p>
        <button onClick={this.retry}>Retry</button>
      </section>
    );
  }
}
