import type { JSX } from "preact";
import { keepToken } from "./api";
import { Failure } from "./parts";

export function SignIn({ refusal, onToken }: { readonly refusal: string; readonly onToken: () => void }): JSX.Element {
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    keepToken(String(fields.get("token")).trim(), fields.has("remember"));
    onToken();
  };
  return (
    <main>
      <form class="card sign-in" method="post" onSubmit={submit}>
        <h1>Sidestream console</h1>
        <label>
          Token
          <input name="token" type="password" required pattern="[ -~]+" autocomplete="current-password" />
        </label>
        <p class="quiet">
          The value of <code>SIDESTREAM_CONSOLE_TOKEN</code> where the console runs.
        </p>
        <label class="choice">
          <input name="remember" type="checkbox" /> Remember it in this browser
        </label>
        {refusal !== "" && <Failure>{refusal}</Failure>}
        <button type="submit">Open</button>
      </form>
    </main>
  );
}
